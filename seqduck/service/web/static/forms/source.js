// The field for anything that a command reads.

import { upload } from "../lib/api.js";
import { button, fill, h, select } from "../lib/dom.js";
import { size, sourceLabel } from "../lib/format.js";
import { helpText, labelled, labelOf } from "./labels.js";

const LEAST_WRAPPED_LINE = 40;

/**
 * The letters of one sequence as it is copied from a flat file or a paper: wrapped, numbered, in
 * groups. Null for anything else, such as a list of primers, which must not be run together.
 */
export function bareLetters(text) {
  const lines = text.split(/\n/).map((line) =>
    line
      .trim()
      .replace(/^\d+\s+|\s+\d+$/g, "")
      .split(/\s+/),
  );
  const isGrouped = (groups) =>
    groups.every((group) => /^[A-Za-z]+\*?$/.test(group)) &&
    groups.slice(0, -1).every((group) => group.length === groups[0].length) &&
    groups.at(-1).length <= groups[0].length &&
    (groups.length === 1 || groups[0].length <= 10);
  const isWrapped = lines
    .slice(0, -1)
    .every((groups) => groups.join("").length >= LEAST_WRAPPED_LINE);
  return isWrapped && lines.every(isGrouped) ? lines.flat().join("") : null;
}

/** Text that names a source goes as it is. Pasted records go as a file. */
function sourceFrom(text, { name, takes }, collections) {
  const isStored = collections.some(
    ({ collection }) => text === collection || text.startsWith(`${collection}:`),
  );
  if (isStored || /^(sql|run|upload):/.test(text)) return text;
  const letters = takes === "sequences" && bareLetters(text);
  // A short word in lower case is more likely a name, and the command will say if it is wrong.
  if (letters && /^([A-Z*]+|[acgtun]{4,}|.{30,})$/.test(letters))
    return upload(`>${name}\n${letters}\n`, "pasted.fa");
  return /^>|\n/.test(text)
    ? upload(`${text}\n`, text.startsWith(">") ? "pasted.fa" : "pasted.txt")
    : text;
}

/** Typed, pasted, chosen from the store, or a file. */
export function sourceField(option, given, collections, { rows = 1, help, placeholder } = {}) {
  const typed = [given ?? []].flat();
  const box = h("textarea.source", {
    rows,
    required: option.required,
    placeholder,
    spellcheck: "false",
  });
  const chip = h("div.chip", { hidden: true });
  let files = []; // each a File, or the name of an earlier upload
  function setFiles(chosen) {
    files = option.many ? chosen : chosen.slice(0, 1);
    box.hidden = box.disabled = files.length > 0;
    chip.hidden = !files.length;
    const names = files.map((file) => file.name ?? sourceLabel(file)).join(", ");
    fill(
      chip,
      h("span", names),
      button("Remove", () => setFiles([]), { class: "plain" }),
    );
    box.value = picker.value = "";
  }
  const picker = h("input", {
    type: "file",
    hidden: true,
    multiple: option.many,
    onchange: () => setFiles([...picker.files]),
  });
  if (typed.every((each) => each.startsWith("upload:"))) setFiles(typed);
  else box.value = typed.join(" ");
  box.addEventListener(
    "dragover",
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
  box.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    setFiles([...event.dataTransfer.files]);
  });
  const names = collections.map((each) => [
    each.collection,
    `${each.collection} (${size(each.letters, each.alphabet)})`,
  ]);
  const stored = select([["", "Collection…"], ...names], "", {
    "aria-label": `A collection as ${option.name}`,
    onchange: () => {
      setFiles([]);
      [box.value, stored.value] = [stored.value, ""];
    },
  });
  const tools = h(
    "div.row.tools",
    names.length > 0 && option.takes.startsWith("sequences") && stored,
    button(option.many ? "Files…" : "File…", () => picker.click()),
    picker,
  );
  return {
    box,
    tools,
    set: (text) => {
      setFiles([]);
      box.value = text;
    },
    element: labelled(labelOf(option.name), help ?? helpText(option.help), box, chip, tools),
    value: async () => {
      const sent = files.map((file) => (file instanceof File ? upload(file, file.name) : file));
      if (box.value.trim()) sent.push(sourceFrom(box.value.trim(), option, collections));
      const sources = await Promise.all(sent);
      return option.many && sources.length ? sources : sources[0];
    },
  };
}
