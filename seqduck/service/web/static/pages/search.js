// The first page: paste a sequence, tick where to look.

import { changedOptions, fieldsOf } from "../forms/fields.js";
import { commandForm, optionSections } from "../forms/form.js";
import { sourceField } from "../forms/source.js";
import { commands, rowsOf } from "../lib/api.js";
import { button, fill, h, heading, problem } from "../lib/dom.js";
import { counted, size } from "../lib/format.js";
import { sql } from "../lib/sql.js";
import { startingOptions } from "./analyses.js";
import { listCollections, noCollections, withLetters } from "./collections.js";

const FIRST_OPTIONS = ["sensitivity", "evalue", "max_hits"];
const FILTER_FROM = 12;

/** Ticks for the collections. DNA and protein cannot be searched together. */
function targetField(collections, given) {
  const chosen = given?.split(",") ?? (collections.length === 1 ? [collections[0].collection] : []);
  const isProtein = (each) => each.alphabet === "protein";
  const entries = collections.map((each) => {
    const box = h("input", {
      type: "checkbox",
      checked: chosen.includes(each.collection),
      onchange: () => only(each),
    });
    const about = `${counted(each.sequences, "sequence")} · ${size(each.letters, each.alphabet)}`;
    const label = h(
      "label.target",
      box,
      h("span", h("b", each.collection), h("small", each.organism && h("i", each.organism), about)),
    );
    return { ...each, box, label };
  });
  function only(kind) {
    for (const each of entries) if (isProtein(each) !== isProtein(kind)) each.box.checked = false;
  }
  const group = (title, members) => {
    const tickAll = () => {
      const shown = members.filter((each) => !each.label.hidden);
      const checked = !shown.every((each) => each.box.checked);
      for (const each of shown) each.box.checked = checked;
      only(members[0]);
    };
    const all = members.length > 1 && button("All or none", tickAll, { class: "plain" });
    return (
      members.length > 0 &&
      h(
        "fieldset",
        h("legend", title, all),
        h(
          "div.targets",
          members.map((each) => each.label),
        ),
      )
    );
  };
  const oninput = ({ target }) => {
    for (const { label, box } of entries) {
      label.hidden =
        !box.checked && !label.textContent.toLowerCase().includes(target.value.toLowerCase());
    }
  };
  return {
    element: [
      entries.length >= FILTER_FROM &&
        h("input.filter", {
          type: "search",
          placeholder: "Filter collections",
          "aria-label": "Filter collections",
          oninput,
        }),
      group(
        "Nucleotide collections",
        entries.filter((each) => !isProtein(each)),
      ),
      group("Protein collections", entries.filter(isProtein)),
    ],
    value: () => {
      const ticked = entries.filter((each) => each.box.checked);
      if (!ticked.length) throw new Error("Tick at least one collection to search in.");
      return ticked.map((each) => each.collection).join(",");
    },
  };
}

/** An annotated protein of the store if there is one, else a stretch of a sequence. */
async function example({ collection }) {
  const [found] = await rowsOf(sql`
    (SELECT coalesce(feature_name, 'example') AS name, attributes['product'][1] AS about,
        attributes['translation'][1] AS letters, 1 AS choice
      FROM features WHERE collection = ${collection} AND length(letters) BETWEEN 200 AND 600
      ORDER BY feature_id LIMIT 1)
    UNION ALL (SELECT 'example', 'the start of ' || seq, subseq(collection, seq, 1, least(length, 600)), 2
      FROM (FROM sequences WHERE collection = ${collection} ORDER BY length DESC LIMIT 1))
    ORDER BY choice LIMIT 1`);
  return `>${found.name} ${found.about ?? ""}\n${(found.letters ?? "").replace(/.{80}/g, "$&\n")}`;
}

export async function searchPage(route) {
  const [known, collections, given] = await Promise.all([
    commands(),
    listCollections().then(withLetters),
    startingOptions(route),
  ]);
  const title = heading(
    "Search",
    "Find what is like your DNA or protein. Where the two sides differ, DNA is translated in six frames.",
  );
  if (!collections.length) return { title: "Search", content: [title, noCollections()] };
  const command = known.find((each) => each.name === "search");
  const option = (name) => command.options.find((each) => each.name === name);

  const query = sourceField(option("query"), given.query, collections, {
    rows: 8,
    help: "",
    placeholder: "Paste a sequence or FASTA records, or drop a file here.",
  });
  query.box.autofocus = true;
  const failure = h("div");
  async function showExample({ target }) {
    target.disabled = true;
    await example(collections[0]).then(query.set, (error) => fill(failure, problem(error)));
    target.disabled = false;
  }
  query.tools.append(button("Example", showExample), failure);

  const isStored = (name) => collections.some((each) => each.collection === name);
  const byTicks = !given.target || given.target.split(",").every(isStored);
  const target = byTicks
    ? targetField(collections, given.target)
    : sourceField(option("target"), given.target, collections);
  const fields = fieldsOf(command, given, collections, { query, target });
  const rest = [...fields.keys()].filter(
    (name) => !["query", "target", ...FIRST_OPTIONS].includes(name),
  );
  const isOpen = changedOptions(command, given).some(([name]) => rest.includes(name));
  const sections = optionSections(fields, FIRST_OPTIONS, rest, isOpen);
  const form = commandForm(
    command,
    fields,
    "Search",
    route.signal,
    query.element,
    target.element,
    sections,
  );
  return { title: "Search", content: h("div.narrow", title, form) };
}
