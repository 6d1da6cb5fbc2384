// What the store holds.

import { attributePairs } from "../genome/details.js";
import { finished, getBlob, post, rowsOf, serviceStatus } from "../lib/api.js";
import { card, empty, facts, h, heading, slot } from "../lib/dom.js";
import { counted, moment, size, whole } from "../lib/format.js";
import { href } from "../lib/links.js";
import { sql } from "../lib/sql.js";
import { downloadMenu, queryTable, table } from "../lib/table.js";
import { runTable } from "./runs.js";

const ALPHABETS = { dna: "DNA", rna: "RNA", protein: "protein" };
const HEADER_KEYS = ["organism", "taxonomy", "accession"];

/** Without what was only pasted as a target, as in `seqduck ls`. */
export const listCollections = () =>
  rowsOf(sql`SELECT collection, alphabet, sequences, letters, created_at, organism,
      coalesce(features, 0) AS features
    FROM collections
    LEFT JOIN (SELECT collection, count(*) AS features FROM features GROUP BY ALL) USING (collection)
    LEFT JOIN (SELECT collection, min(attributes['organism'][1]) AS organism FROM sequences GROUP BY ALL
      HAVING organism = max(attributes['organism'][1])) USING (collection)
    WHERE coalesce(regexp_replace(collection, '^(literal|sql|stdin|pasted)-', '/')
      <> '/' || source_digest[:8], true)
    ORDER BY collection`);

/** Without those that have only annotation. */
export const withLetters = (collections) => collections.filter((each) => each.sequences > 0);

export const noCollections = () =>
  card(
    null,
    empty(
      "The store has no sequences yet. ",
      h("a", { href: href("analyses", "ingest") }, "Add a file"),
      ", or run “seqduck ingest”.",
    ),
  );

async function overview() {
  const [collections, status] = await Promise.all([listCollections(), serviceStatus()]);
  const link = (section, label, parameters) =>
    h("a", { href: href(section, null, parameters) }, label);
  const columns = [
    {
      label: "Collection",
      cell: ({ collection }) => h("a.name", { href: href("collections", collection) }, collection),
    },
    { label: "Organism", cell: (row) => h("i", row.organism) },
    { label: "Alphabet", cell: (row) => ALPHABETS[row.alphabet] },
    { label: "Sequences", numeric: true, cell: (row) => whole(row.sequences) },
    { label: "Size", numeric: true, cell: (row) => size(row.letters, row.alphabet) },
    { label: "Features", numeric: true, cell: (row) => whole(row.features) },
    { label: "Added", cell: (row) => moment(row.created_at) },
    {
      label: "",
      cell: ({ collection }) =>
        h(
          "div.links",
          link("genome", "View", { collection }),
          link("search", "Search", { target: collection }),
        ),
    },
  ];
  const add =
    !status.read_only && h("a.button", { href: href("analyses", "ingest") }, "Add a file");
  return [
    heading(
      "Collections",
      counted(collections.length, "set of sequences", "sets of sequences"),
      add,
    ),
    collections.length ? card(null, table(columns, collections)) : noCollections(),
  ];
}

async function exported(source, format) {
  const job = await finished(await post("/api/commands/get", { source }, { limit: 0 }), {
    limit: 0,
  });
  return getBlob(`/api/jobs/${job.id}/download`, { format });
}

async function featureSummary(collection) {
  const types = await rowsOf(sql`SELECT feature_type AS type, count(*) AS count
    FROM features WHERE collection = ${collection} GROUP BY ALL ORDER BY count DESC, type`);
  const rows = slot(() => null);
  const query = (type) => sql`
    SELECT feature_name, attributes['product'][1] AS product,
      collection, seq, start_pos, end_pos, strand
    FROM features WHERE collection = ${collection} AND feature_type = ${type} ORDER BY feature_id`;
  const tabs = types.map(({ type, count }) => {
    const onclick = () => {
      for (const each of tabs) each.ariaPressed = String(each === tab);
      rows.load(() =>
        queryTable(query(type), {
          noun: "feature",
          preview: ["feature_name", "product", "seq", "start_pos", "end_pos", "strand"],
        }),
      );
    };
    const tab = h(
      "button",
      { type: "button", "aria-pressed": "false", onclick },
      type,
      h("span.muted", whole(count)),
    );
    return tab;
  });
  return [h("div.tabs", tabs), rows];
}

async function one(name) {
  const [found] = await rowsOf(sql`SELECT *,
      (SELECT count(*) FROM features WHERE collection = ${name}) AS features,
      (SELECT attributes FROM sequences WHERE collection = ${name} AND found.sequences = 1) AS header
    FROM collections found WHERE collection = ${name}`);
  if (!found) throw new Error(`The store has no collection “${name}”.`);
  const about = [
    ALPHABETS[found.alphabet],
    counted(found.sequences, "sequence"),
    size(found.letters, found.alphabet),
  ];
  const cells = {
    seq: ({ seq }) => h("a.name", { href: href("genome", null, { collection: name, seq }) }, seq),
  };
  const sequences = sql`SELECT seq, description, length, circular, genetic_code
    FROM sequences WHERE collection = ${name} ORDER BY ordinal`;
  const header = attributePairs(found.header).filter(([key]) => HEADER_KEYS.includes(key));
  return [
    heading(
      name,
      about.join(" · "),
      h("a.button", { href: href("search", null, { target: name }) }, "Search in it"),
      h("a.button", { href: href("genome", null, { collection: name }) }, "View"),
      downloadMenu(["fasta", "genbank", "gff3", "bed"], name, (format) => exported(name, format)),
    ),
    card(
      null,
      facts([
        ...header,
        ["added", moment(found.created_at)],
        ["SHA-256", h("span.letters", found.digest)],
      ]),
    ),
    card(
      "Sequences",
      slot(() => queryTable(sequences, { noun: "sequence", cells })),
    ),
    found.features > 0 &&
      card(
        "Annotation",
        slot(() => featureSummary(name)),
      ),
    card(
      "Runs",
      slot(() => runTable(sql`list_contains(collections, ${name})`)),
    ),
  ];
}

export async function collectionsPage({ name }) {
  return { title: name || "Collections", content: await (name ? one(name) : overview()) };
}
