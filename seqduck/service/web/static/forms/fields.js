// Form fields, made from the service's description of an option.
// A field is {element, value()}. `value` resolves to undefined where the default is meant.

import { h, select } from "../lib/dom.js";
import { helpText, labelled, labelOf } from "./labels.js";
import { sourceField } from "./source.js";

// The service decides these two for the page.
const UNOFFERED = new Set(["threads", "save"]);
const PICTURES = [
  ["", "None"],
  ["plot.png", "PNG"],
  ["plot.svg", "SVG"],
  ["plot.pdf", "PDF"],
];

/** One on each line, but a query goes on over lines that are indented or have several words. */
export function entriesOf(text) {
  const entries = [];
  for (const line of text.split("\n").filter((each) => each.trim())) {
    const goesOn = entries.at(-1)?.startsWith("sql:") && !line.trim().startsWith("sql:");
    if (goesOn && /\s\S/.test(line)) entries.push(`${entries.pop()}\n${line.trimEnd()}`);
    else entries.push(line.trim());
  }
  return entries;
}

function controlFor(option, given) {
  const { type, choices, minimum, maximum, required } = option;
  const current = given ?? option.default;
  const isNumber = type === "integer" || type === "number";
  const typed = (text) => (isNumber ? Number(text) : text);
  const orDefault = (value) => (value === "" || value === option.default ? undefined : value);
  if (type === "boolean") {
    const box = h("input", { type: "checkbox", checked: current === true });
    return [box, () => orDefault(box.checked)];
  }
  if (option.many) {
    const box = h(
      "textarea",
      { rows: 2, required, placeholder: "One on each line" },
      [given ?? []].flat().join("\n"),
    );
    const lines = () => entriesOf(box.value);
    return [box, () => (lines().length ? lines().map(typed) : undefined)];
  }
  let control;
  if (option.is_picture)
    control = select(PICTURES, given ? given.replace(/^.*\./, "plot.") : "");
  else if (choices.length)
    control = select([...(option.default === null ? [["", "Default"]] : []), ...choices], current);
  else {
    const limits = isNumber
      ? { type: "number", min: minimum, max: maximum, step: type === "integer" ? 1 : "any" }
      : {};
    const placeholder = type === "output" ? "A name for the file" : option.default;
    const value = type === "output" ? given?.replace(/^.*\//, "") : orDefault(given);
    control = h("input", { ...limits, required, placeholder, value, spellcheck: "false" });
  }
  return [
    control,
    () => (control.value.trim() === "" ? undefined : orDefault(typed(control.value.trim()))),
  ];
}

function field(option, given, collections) {
  if (option.reads_files) {
    const settings = { rows: option.positional ? 3 : 1, placeholder: option.default };
    return sourceField(option, given === option.default ? null : given, collections, settings);
  }
  const [control, value] = controlFor(option, given);
  const element = labelled(labelOf(option.name), helpText(option.help), control);
  element.classList.toggle("flag", option.type === "boolean");
  return { element, value };
}

/** A field for each option that `own` lacks, by name. */
export function fieldsOf(command, given, collections, own = {}) {
  const offered = command.options.filter(({ name }) => !UNOFFERED.has(name));
  return new Map(
    offered.map((option) => [
      option.name,
      own[option.name] ?? field(option, given[option.name], collections),
    ]),
  );
}

/** The options of an earlier run or job that are not the defaults. */
export function changedOptions(command, options) {
  const defaults = new Map(command?.options.map((option) => [option.name, option.default]));
  const isChanged = ([name, value]) =>
    !UNOFFERED.has(name) &&
    value !== null &&
    value.length !== 0 &&
    String(value) !== String(defaults.get(name));
  return Object.entries(options).filter(isChanged);
}
