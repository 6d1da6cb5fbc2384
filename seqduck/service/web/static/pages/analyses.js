// Every command of the service, each with a form made from its description.

import { changedOptions, fieldsOf } from "../forms/fields.js";
import { commandForm, optionSections } from "../forms/form.js";
import { helpText } from "../forms/labels.js";
import { commands, get, serviceStatus } from "../lib/api.js";
import { h, heading } from "../lib/dom.js";
import { href } from "../lib/links.js";
import { listCollections } from "./collections.js";

// By a command's first word. One that is not named here comes last, under "More".
const GROUPS = [
  ["Search and match", ["search", "find", "map", "classify", "families", "odds"]],
  ["Align and compare", ["align", "msa", "dotplot", "repeats", "matrix"]],
  ["Genes and RNA", ["genes", "fold"]],
  ["K-mers and motifs", ["motifs", "words"]],
  ["Composition", ["composition", "segments", "shuffle"]],
  ["Data", ["ingest", "get", "index", "check", "show", "runs", "rm"]],
];
// Other pages do these better.
const ELSEWHERE = new Set(["sql", "ls", "info"]);
const CHANGING = new Set(["ingest", "index", "rm"]);
// A picture is the point of these, and they can draw one whatever the other options are.
const DRAWN = new Set(["dotplot", "msa", "fold", "composition"]);
const FIRST_OPTIONS = 6;

const paragraphs = (help) =>
  help
    .split(/\n\s*\n/)
    .filter((each) => !/^\s*Examples?:/.test(each))
    .map(helpText);

export const formHref = (name, parameters) =>
  name === "search" ? href("search", null, parameters) : href("analyses", name, parameters);

/** What a form starts with: the options of `?run=` or `?job=`, or the address's own parameters. */
export async function startingOptions({ parameters: { run, job, ...own } }) {
  if (run) {
    // By now `last` may be someone else's run. Where that cannot be mended, they are as typed.
    const path = `runs/${encodeURIComponent(run)}`;
    return get(`/api/page/${path}/options`).catch(async () => (await get(`/api/${path}`)).options);
  }
  if (job) return (await get(`/api/jobs/${encodeURIComponent(job)}`, { limit: 0 })).options;
  return own;
}

function catalogue(known) {
  const firstWord = (command) => command.name.split(" ")[0];
  const offered = known.filter((command) => !ELSEWHERE.has(command.name));
  const grouped = GROUPS.map(([title, words]) => [
    title,
    words.flatMap((word) => offered.filter((each) => firstWord(each) === word)),
  ]);
  const more = offered.filter(
    (command) => !grouped.some(([, members]) => members.includes(command)),
  );
  const tile = ({ name, help }) =>
    h("a.tile", { href: formHref(name) }, h("b", name), h("span", paragraphs(help)[0]));
  return [...grouped, ["More", more]].map(
    ([title, members]) =>
      members.length > 0 && h("section.group", h("h2", title), h("div.tiles", members.map(tile))),
  );
}

export async function analysesPage(route) {
  const known = await commands();
  if (!route.name) {
    const { read_only } = await serviceStatus();
    const subtitle = read_only
      ? "This service is read-only, so results are not stored."
      : "Each result is kept as a run, which SQL can join and the next analysis can read.";
    const usable = known.filter(({ name }) => !(read_only && CHANGING.has(name)));
    return { title: "Analyses", content: [heading("Analyses", subtitle), catalogue(usable)] };
  }
  const command = known.find((each) => each.name === route.name);
  if (!command) throw new Error(`This service does not offer “${route.name}”.`);
  const [collections, start] = await Promise.all([listCollections(), startingOptions(route)]);
  const plot = command.options.find((each) => each.is_picture)?.name;
  const given = { ...(DRAWN.has(command.name) && { [plot]: "plot.png" }), ...start };
  const fields = fieldsOf(command, given, collections);
  const names = (wanted) =>
    command.options
      .filter((each) => fields.has(each.name) && wanted(each))
      .map((each) => each.name);
  const inputs = names((each) => each.positional);
  const options = [
    ...names((each) => !each.positional && each.required),
    ...names((each) => !each.positional && !each.required),
  ];
  const first = options.filter(
    (name, at) => options.length <= FIRST_OPTIONS + 3 || at < FIRST_OPTIONS || name === plot,
  );
  const rest = options.filter((name) => !first.includes(name));
  const isOpen = changedOptions(command, given).some(([name]) => rest.includes(name));
  const [summary, ...more] = paragraphs(command.help);
  const form = commandForm(
    command,
    fields,
    "Run",
    route.signal,
    more.map((text) => h("p.about", text)),
    inputs.map((name) => fields.get(name).element),
    optionSections(fields, first, rest, isOpen),
  );
  return { title: command.name, content: h("div.narrow", heading(command.name, summary), form) };
}
