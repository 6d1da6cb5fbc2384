// A job while it works, and the result of a job or a run.

import { changedOptions } from "../forms/fields.js";
import { inFormWords, labelOf } from "../forms/labels.js";
import { cancel, commands, get, isActive, pause } from "../lib/api.js";
import { button, card, facts, fill, h, heading, problem, slot } from "../lib/dom.js";
import { counted, duration, moment, sentence, sourceLabel } from "../lib/format.js";
import { href, madeRun, resultHref, setAddress } from "../lib/links.js";
import { downloadsOf, pagedTable, valueCell } from "../lib/table.js";
import { filesView, pictureView, textView } from "../results/files.js";
import { hitsView } from "../results/hits.js";
import { logosView } from "../results/logos.js";
import { formHref } from "./analyses.js";

const POLL_SECONDS = 0.5;
// The commands whose result reads best as text, and in which format.
const READABLE = new Map([
  ["align", "needle"],
  ["get", "fasta"],
  ["matrix show", "matrix"],
  ["matrix build", "matrix"],
]);
const MAKES_MOTIFS = ["motifs discover", "motifs build"];
const TABLE_FORMATS = ["tsv", "csv", "json", "parquet"];
const MOST_READABLE_ROWS = 1000;

export const noteList = (notes) =>
  notes.length > 0 &&
  h(
    "ul.notes",
    notes.map((note) => h("li", inFormWords(note))),
  );

function optionList(command, options) {
  const shown = ([name, value]) => {
    const isOutput = command?.options.some((each) => each.name === name && each.type === "output");
    const text =
      value === true ? "yes" : value === false ? "no" : [value].flat().map(sourceLabel).join(", ");
    return [labelOf(name), !isOutput && valueCell(text, { name })];
  };
  const list = facts(changedOptions(command, options).map(shown));
  list.classList.add("inline");
  return list;
}

function copyLink() {
  const copy = async () => {
    // The clipboard is closed to a page that comes over plain HTTP from another machine.
    if (!navigator.clipboard) return prompt("The link to this result:", location.href);
    await navigator.clipboard.writeText(location.href);
    fill(element, "Copied");
    await pause(2);
    fill(element, "Copy link");
  };
  const element = button("Copy link", copy, { title: "The link holds no token" });
  return element;
}

/** [key, label, make] for each way to see a result. */
function viewsOf(result, command, route) {
  const { tables, row_count } = result;
  const has = (name, commands) => tables?.includes(name) ?? commands.includes(result.command);
  const format = READABLE.get(result.command);
  const tableView = (name, at) => {
    const query = { table: name };
    const actions = () =>
      downloadsOf(result.path, TABLE_FORMATS, `${name}-${result.run_id}`, query);
    const options = at === 0 ? { query, preview: command?.preview } : { query, actions: actions() };
    return [
      name ?? "table",
      tables?.length > 1 ? name : "Table",
      () => card(null, pagedTable(result.path, options)),
    ];
  };
  return [
    has("hits", ["search"]) && ["overview", "Hits", () => hitsView(result, route)],
    has("motifs", MAKES_MOTIFS) && ["logos", "Logos", () => logosView(result)],
    result.formats.includes(format) &&
      row_count > 0 &&
      row_count <= MOST_READABLE_ROWS && ["text", "Text", () => textView(result, format)],
    ...(tables ?? (result.page?.columns.length ? [null] : [])).map(tableView),
  ].filter(Boolean);
}

function tabbed(views, route) {
  const body = slot(() => null);
  const open = ([key, , make]) => {
    for (const tab of tabs) tab.ariaPressed = String(tab.value === key);
    body.load(make);
  };
  const choose = (view) => () => {
    setAddress(href(route.section, route.name, { view: view === views[0] ? null : view[0] }));
    open(view);
  };
  const tabs = views.map((view) => button(view[1], choose(view), { value: view[0] }));
  open(views.find(([key]) => key === route.parameters.view) ?? views[0]);
  return [tabs.length > 1 && h("div.tabs.views", tabs), body];
}

/** For a result that was made without its picture. */
function drawButton(result, command, place) {
  const canDraw = command?.stores_run && command.options.some((each) => each.is_picture);
  const hasPicture = result.files.some((name) => /\.(png|svg)$/i.test(name));
  if (!canDraw || hasPicture || !result.row_count) return null;
  return button("Draw", () => fill(place, pictureView(result)));
}

async function shown(result, route) {
  const command = (await commands()).find((each) => each.name === result.command);
  const { run_id, tables, formats, row_count } = result;
  const title = run_id ? `Run ${run_id} · ${result.name ?? result.command}` : result.command;
  const views = viewsOf(result, command, route);
  const about = [
    result.name && result.command,
    views.length > 0 && counted(row_count, "row"),
    moment(result.started_at ?? result.submitted_at),
    result.seconds != null && `took ${duration(result.seconds)}`,
    !run_id && command?.stores_run && "not stored",
  ];
  const drawing = h("div");
  const query = tables?.length && `SELECT *\nFROM ${tables[0]}\nWHERE run_id = ${run_id}`;
  const stem = `${result.command.replace(" ", "-")}-${run_id ?? "result"}`;
  const content = [
    heading(
      title,
      about.filter(Boolean).join(" · "),
      copyLink(),
      command &&
        h(
          "a.button",
          { href: formHref(command.name, result.id ? { job: result.id } : { run: run_id }) },
          "Edit and run again",
        ),
      drawButton(result, command, drawing),
      Boolean(query) && h("a.button", { href: href("sql", null, { query }) }, "Open in SQL"),
      views.length > 0 && downloadsOf(result.path, formats, stem),
    ),
    optionList(command, result.options),
    noteList(result.notes),
    drawing,
    filesView(result),
    views.length
      ? tabbed(views, route)
      : card(null, "Done. ", h("a", { href: href("collections") }, "See the collections"), "."),
  ];
  return { title, content };
}

export async function runPage(route) {
  const path = `/api/runs/${encodeURIComponent(route.name)}`;
  return shown({ ...(await get(path)), path }, route);
}

function watch(job, path, signal) {
  const [state, meter, failure] = [h("p", { role: "status" }), h("progress"), h("div")];
  const complain = (error) => fill(failure, problem(error));
  async function follow() {
    while (isActive(job) && !signal.aborted) {
      const { description, done, total } = job.progress ?? {};
      fill(
        state,
        job.state === "queued" ? "Waiting for its turn…" : sentence(description ?? "Working…"),
      );
      if (total) meter.value = done / total;
      else meter.removeAttribute("value");
      job = await get(path, { wait: POLL_SECONDS, limit: 0 });
    }
    if (!signal.aborted) dispatchEvent(new Event("hashchange"));
  }
  follow().catch(complain);
  const stop = button("Cancel", () => cancel(job).catch(complain));
  const hint = h("p.hint", "You can leave this page. The job goes on, and is listed under Runs.");
  return h("section.card.progress", state, meter, hint, stop, failure);
}

export async function jobPage(route) {
  const path = `/api/jobs/${encodeURIComponent(route.name)}`;
  const job = await get(path, { limit: 0 });
  if (madeRun(job)) {
    if (!route.signal.aborted) setAddress(resultHref(job));
    return runPage({ ...route, section: "runs", name: String(job.run_id) });
  }
  if (job.state === "done") return shown({ ...job, path }, route);
  const command = (await commands()).find((each) => each.name === job.command);
  const again =
    !isActive(job) &&
    h("a.button", { href: formHref(job.command, { job: job.id }) }, "Edit and run again");
  const content = [
    heading(job.command, `Submitted ${moment(job.submitted_at)}`, again),
    optionList(command, job.options),
    isActive(job)
      ? watch(job, path, route.signal)
      : problem(new Error(inFormWords(job.error ?? `The job was ${job.state}.`))),
  ];
  return { title: job.command, content };
}
