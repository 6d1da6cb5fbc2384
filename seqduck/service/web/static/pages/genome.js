// A region of a stored sequence, with its annotation and results as tracks.

import { detailsOf } from "../genome/details.js";
import { featureList, placesFor, sequenceOf } from "../genome/places.js";
import { annotationTrack, featureTypes, letterTrack, runsOn, runTrack } from "../genome/tracks.js";
import { parseRange, placeOn, View } from "../genome/view.js";
import { Viewer } from "../genome/viewer.js";
import { rowsOf } from "../lib/api.js";
import {
  button,
  empty,
  fill,
  h,
  heading,
  menu,
  problem,
  saveFile,
  select,
  slot,
} from "../lib/dom.js";
import { size, whole } from "../lib/format.js";
import { href, placeHref, setAddress } from "../lib/links.js";
import { sql } from "../lib/sql.js";
import { listCollections, noCollections, withLetters } from "./collections.js";

const FIRST_SPAN = 20_000;
const CLEARANCE = 40; // pixels
const FIRST_RUNS = 3;
const LISTED_SEQUENCES = 200;

/** A tick for whether `key` is in the set, or with `inverted` for whether it is not. */
function tick(set, key, label, count, changed, inverted = false) {
  const onchange = () => {
    if (!set.delete(key)) set.add(key);
    changed();
  };
  const box = h("input", { type: "checkbox", checked: set.has(key) !== inverted, onchange });
  return h("label.tick", box, h("span", label), h("span.muted", whole(count)));
}

function browser(sequence, types, runs, { parameters, signal }) {
  const { collection, seq } = sequence;
  const view = new View(sequence);
  const [at, mark] = [parameters.at, parameters.mark].map((text) => text && parseRange(text));
  if (at) view.show(...placeOn(sequence, at));
  else if (mark) view.showAround(...placeOn(sequence, mark));
  else view.show(1, Math.min(FIRST_SPAN, sequence.length));

  const runIds = [...new Set(runs.map((run) => run.run_id))];
  const shownRuns = new Set(
    parameters.runs?.split(",").filter(Boolean).map(Number) ?? runIds.slice(0, FIRST_RUNS),
  );
  const backdrops = types.filter((each) => each.is_backdrop).map((each) => each.type);
  const hiddenTypes = new Set(parameters.hide?.split(",") ?? backdrops);
  const runList = () => [...shownRuns].join(",");

  const box = h("input.place", {
    "aria-label": "Position or gene",
    placeholder: "1,000-2,000, or a gene",
    spellcheck: "false",
  });
  const [extent, below] = [h("span.muted.extent"), slot(() => null)];
  const onMove = () => {
    const [start, end] = view.place;
    if (document.activeElement !== box) box.value = `${whole(start)}-${whole(view.wrapped(end))}`;
    fill(extent, size(end - start + 1, sequence.alphabet));
    const hide = [...hiddenTypes].join(",");
    const state = { at: `${start}-${end}`, mark: viewer.mark?.join("-"), runs: runList() };
    setAddress(
      href("genome", null, {
        collection,
        seq,
        ...state,
        hide: hide === backdrops.join(",") ? null : hide,
      }),
    );
  };
  async function onPick(picked, y) {
    await below.load(() => detailsOf(picked, viewer, () => below.load(() => null)));
    // The details must not cover what was clicked.
    const covered = y + CLEARANCE - below.getBoundingClientRect().top;
    if (covered > 0 && !signal.aborted) scrollBy(0, covered);
  }
  const viewer = new Viewer(view, { onMove, onPick, signal });
  viewer.mark = mark;

  const fixed = [
    letterTrack(sequence),
    ...(types.length ? [annotationTrack(sequence, hiddenTypes)] : []),
  ];
  const ofRuns = runs.map((run) => runTrack(sequence, run));
  const setTracks = () =>
    (viewer.tracks = [...fixed, ...ofRuns.filter((track) => shownRuns.has(track.runId))]);
  setTracks();

  async function go() {
    const found = await placesFor(box.value.trim(), sequence);
    if (signal.aborted) return null;
    if (found.length > 1) return featureList(found, runList());
    const [place] = found;
    box.blur();
    if (place.seq !== seq) {
      const whereto = { collection, seq: place.seq, at: place.at?.join("-"), runs: runList() };
      location.hash = place.at
        ? href("genome", null, whereto)
        : placeHref({ ...place, run_id: runList() });
    } else {
      const isPoint = place.at && place.at[0] === place.at[1];
      viewer.mark = place.at ? (isPoint ? place.at : null) : [place.start_pos, place.end_pos];
      viewer.move(() => (viewer.mark ? view.showAround(...viewer.mark) : view.show(...place.at)));
    }
    return null;
  }
  const onsubmit = (event) => {
    event.preventDefault();
    if (box.value.trim()) below.load(go);
  };
  const step = (label, title, change) =>
    button(label, () => viewer.move(change), { title, "aria-label": title });
  const runTick = (id) => {
    const own = runs.filter((run) => run.run_id === id);
    const count = own.reduce((sum, run) => sum + run.count, 0);
    return tick(shownRuns, id, `Run ${id} · ${own[0].name ?? own[0].command}`, count, setTracks);
  };
  const save = () =>
    saveFile(
      new XMLSerializer().serializeToString(viewer.picture),
      `${collection}-${view.place.join("-")}.svg`,
    );
  const toolbar = h(
    "div.bar",
    h("form.row", { onsubmit }, box, h("button", "Go"), extent),
    h(
      "div.row",
      h(
        "div.joined",
        step("←", "Move left", () => view.pan(-view.width / 2)),
        step("→", "Move right", () => view.pan(view.width / 2)),
      ),
      h(
        "div.joined",
        step("−", "Zoom out", () => view.zoom(3)),
        step("+", "Zoom in", () => view.zoom(1 / 3)),
        step("All", "Whole sequence", () => view.zoom(Infinity)),
      ),
      menu(
        "Tracks",
        h("h3", "Runs"),
        runIds.length ? runIds.map(runTick) : h("p.muted", "No run has rows here."),
        types.length > 0 && h("h3", "Annotation"),
        types.map(({ type, count }) => tick(hiddenTypes, type, type, count, setTracks, true)),
      ),
      button("Save SVG", save),
    ),
  );
  const hint =
    "Drag to move. Double-click, or hold Ctrl and scroll, to zoom. Click a feature for its details.";
  return [h("section.card.browser", toolbar, viewer.element, h("p.hint", hint)), below];
}

export async function genomePage(route) {
  const collections = withLetters(await listCollections());
  if (!collections.length)
    return { title: "Genome", content: [heading("Genome"), noCollections()] };
  const usual = collections.find((each) => each.features > 0) ?? collections[0];
  const { collection = usual.collection, seq } = route.parameters;
  const sequence = await sequenceOf(collection, seq);
  const open = (parameters) => (location.hash = href("genome", null, parameters));
  const collectionChoice = select(
    collections.map((each) => each.collection),
    collection,
    {
      "aria-label": "Collection",
      onchange: ({ target }) => open({ collection: target.value }),
    },
  );
  if (!sequence) {
    const error = new Error(`There is no sequence${seq ? ` “${seq}”` : ""} in “${collection}”.`);
    return {
      title: "Genome",
      content: [heading("Genome", null, collectionChoice), problem(error)],
    };
  }
  const [others, types, runs] = await Promise.all([
    rowsOf(sql`SELECT seq FROM sequences WHERE collection = ${collection}
      AND (ordinal <= ${LISTED_SEQUENCES} OR seq = ${sequence.seq}) ORDER BY ordinal`),
    featureTypes(sequence),
    runsOn(sequence),
  ]);
  const sequenceChoice = select(
    others.map((each) => each.seq),
    sequence.seq,
    {
      "aria-label": "Sequence",
      title: "Any sequence's name can also be typed in the place box",
      onchange: ({ target }) =>
        open({ collection, seq: target.value, runs: route.parameters.runs }),
    },
  );
  const about = [
    sequence.description,
    size(sequence.length, sequence.alphabet),
    sequence.circular && "circular",
  ];
  return {
    title: sequence.seq,
    content: [
      heading(
        `${collection} · ${sequence.seq}`,
        about.filter(Boolean).join(" · "),
        collectionChoice,
        others.length > 1 && sequenceChoice,
      ),
      sequence.length
        ? browser(sequence, types, runs, route)
        : empty("This sequence has no bases or residues."),
    ],
  };
}
