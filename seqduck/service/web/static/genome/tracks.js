// What each track reads from the store. `load(view)` resolves to what drawing.js draws.

import { rowsOf } from "../lib/api.js";
import { identifier, sql, unionAll } from "../lib/sql.js";
import { geneModels, shapeOf } from "./models.js";

const MOST_SHAPES = 3000; // round the view; past that a track shows how dense its rows are
const BINS = 500;
const MOST_LETTERS = 420;
// The first of these that a result table has names its rows.
const LABELS = ["query", "pattern", "motif", "family", "name", "unit", "other_seq"];
const RUN_COLOURS = ["#b23a6b", "#7a52b3", "#4d7f2c", "#c2571a", "#17807e"];

const on = ({ collection, seq }) => sql`collection = ${collection} AND seq = ${seq}`;

/** The rows of `source` round the view, each with the `shift` that brings it there. */
function near(source, view) {
  const [first, last] = view.surroundings;
  return sql`(SELECT * FROM ${source}, unnest(${view.shifts(first, last)}::BIGINT[]) turns(shift)
    WHERE start_pos + shift <= ${last} AND end_pos + shift >= ${first})`;
}

/** `measure` over the rows that touch each bin. */
async function bins(source, view, measure) {
  const [first, last] = view.surroundings;
  const width = Math.ceil((last - first + 1) / BINS);
  const bin = (position) => sql`(${position} - ${first}) // ${width}`;
  const [low, high] = [
    sql`greatest(start_pos + shift, ${first})`,
    sql`least(end_pos + shift, ${last})`,
  ];
  const rows = await rowsOf(sql`SELECT bin, ${measure}::DOUBLE AS value
    FROM (SELECT *, unnest(range(${bin(low)}, ${bin(high)} + 1)) AS bin FROM ${near(source, view)})
    GROUP BY bin HAVING value IS NOT NULL ORDER BY bin`);
  return { width, bins: rows.map(({ bin, value }) => ({ left: first - 1 + bin * width, value })) };
}

/** The rows of `chosen` as shapes or, if they are too many, the density of `source`. */
async function shapesOrDensity(source, chosen, columns, view, toShapes) {
  // When they are too many, one row comes back to say so.
  const rows = await rowsOf(sql`SELECT *, count(*) OVER () AS total
    FROM (SELECT start_pos, end_pos, strand, shift, ${columns} FROM ${chosen} LIMIT ${MOST_SHAPES + 1})
    QUALIFY total <= ${MOST_SHAPES} OR row_number() OVER () = 1 ORDER BY ALL`);
  if (rows[0]?.total > MOST_SHAPES) return bins(source, view, sql`count(*)`);
  return { shapes: toShapes(rows) };
}

export function annotationTrack(sequence, hiddenTypes) {
  function load(view) {
    const source = sql`(FROM features
      WHERE ${on(sequence)} AND NOT list_contains(${[...hiddenTypes]}::VARCHAR[], feature_type))`;
    // A transcript is drawn in place of its lines. Its own line, or else its CDS, gives its type.
    const chosen = sql`(WITH shown AS ${source},
      models AS (FROM ${near(sql`(FROM builtin.annotated_transcripts WHERE ${on(sequence)})`, view)}),
      drawn AS (
        SELECT m.start_pos, m.end_pos, m.strand, m.blocks, shift, head.feature_id, head.feature_type,
          head.feature_name, gene_feature_id, feature_ids,
          CASE WHEN cds_feature_ids = [] OR cds_feature_ids[1] IN (SELECT feature_id FROM shown)
            THEN cds_blocks END AS cds_blocks,
          CASE WHEN cds_start < m.start_pos THEN ${sequence.length} ELSE 0 END AS turn
        FROM models m JOIN shown head
          ON head.feature_id = coalesce(m.feature_id, cds_feature_ids[1], feature_ids[1]))
      FROM drawn UNION ALL BY NAME
      FROM ${near(sql`shown`, view)}
      WHERE feature_id NOT IN (SELECT unnest(feature_ids) FROM drawn))`;
    const columns = sql`feature_name AS label, feature_id, feature_type, identifier, parents, blocks,
      gene_feature_id, cds_blocks, turn`;
    return shapesOrDensity(source, chosen, columns, view, geneModels);
  }
  const details = (row) =>
    rowsOf(sql`FROM features WHERE ${on(sequence)} AND feature_id = ${row.feature_id}`);
  return { title: "Annotation", colour: "#3b74a8", load, details };
}

/** `run` is a row of `runsOn`. */
export function runTrack(sequence, run) {
  const source = sql`(FROM ${identifier(run.table)} WHERE run_id = ${run.run_id} AND ${on(sequence)})`;
  const named = LABELS.find((name) => run.columns.includes(name));
  const label = named ? identifier(named) : sql`NULL`;
  const columns = sql`${label} AS label, ${run.columns.includes("blocks") ? sql`blocks` : null} AS blocks`;
  const isGc = run.table === "composition" && sequence.alphabet !== "protein";
  return {
    title: `Run ${run.run_id} · ${run.name ?? run.command}`,
    noun: run.table === run.command ? "" : run.table.replaceAll("_", " "),
    runId: run.run_id,
    colour: RUN_COLOURS[run.run_id % RUN_COLOURS.length],
    load: async (view) =>
      isGc
        ? { ...(await bins(source, view, sql`avg(gc)`)), measure: "mean G+C" }
        : shapesOrDensity(source, near(source, view), columns, view, (rows) => rows.map(shapeOf)),
    details: (row) =>
      rowsOf(sql`FROM ${source} WHERE start_pos = ${row.start_pos} AND end_pos = ${row.end_pos}
        AND strand IS NOT DISTINCT FROM ${row.strand} AND ${label} IS NOT DISTINCT FROM ${row.label}
        LIMIT 20`),
  };
}

export function letterTrack(sequence) {
  const { collection, seq, length, alphabet } = sequence;
  const code = sequence.genetic_code ?? 1;
  async function load(view) {
    if (view.span > MOST_LETTERS) return null;
    const [first, last] = view.surroundings;
    // The surroundings of a small circle go round it more than once.
    const [start, count] = [view.wrapped(first), last - first + 1];
    const once = sql`subseq(${collection}, ${seq}, ${start}, ${start + Math.min(count, length) - 1})`;
    const frames = (letters) =>
      [1, 2, 3].map((from) => sql`translate_dna(substr(${letters}, ${from}), ${code})`);
    const derived = sql`, revcomp(letters) AS other,
      ${frames(sql`letters`)} AS forward, ${frames(sql`revcomp(letters)`)} AS reverse`;
    const [row] = await rowsOf(sql`SELECT letters ${alphabet === "protein" ? sql`` : derived}
      FROM (SELECT repeat(${once}, ${Math.ceil(count / length)})[:${count}] AS letters)`);
    return row.letters && { ...row, first, last };
  }
  return { title: "Sequence", noun: alphabet === "protein" ? "" : `genetic code ${code}`, load };
}

export const featureTypes = (sequence) =>
  rowsOf(sql`SELECT feature_type AS type, count(*) AS count,
      bool_and(start_pos = 1 AND end_pos >= ${sequence.length}
        AND feature_type IN ('source', 'region', 'chromosome', 'contig', 'scaffold')) AS is_backdrop
    FROM features WHERE ${on(sequence)} GROUP BY ALL ORDER BY count DESC, type`);

/** Each run and table with rows on this sequence, the newest first. */
export async function runsOn(sequence) {
  const tables = await rowsOf(sql`SELECT table_name AS name, list(column_name) AS columns
    FROM duckdb_columns() WHERE table_name IN (SELECT unnest(result_tables) FROM runs)
    GROUP BY ALL
    HAVING list_has_all(columns, ['collection', 'seq', 'start_pos', 'end_pos', 'strand', 'run_id'])`);
  if (!tables.length) return [];
  const counts = tables.map(
    ({
      name,
      columns,
    }) => sql`SELECT run_id, ${name} AS "table", ${columns} AS columns, count(*) AS count
      FROM ${identifier(name)} WHERE ${on(sequence)} AND start_pos IS NOT NULL GROUP BY run_id`,
  );
  return rowsOf(sql`SELECT found.*, name, command FROM (${unionAll(counts)}) found
    JOIN runs USING (run_id) ORDER BY run_id DESC, "table"`);
}
