// The tracks of one sequence, with pan and zoom by mouse, touch and keyboard.

import { fill, h, svg } from "../lib/dom.js";
import {
  drawBins,
  drawLetters,
  drawRuler,
  INK,
  LETTER_PIXELS,
  line,
  MUTED,
  RULE,
  text,
} from "./drawing.js";
import { drawShapes } from "./shapes.js";

const SETTLE_MS = 150;
const TITLE = 28;
const DRAG_PIXELS = 4;
const KEYS = new Map([
  ["ArrowLeft", (view) => view.pan(-view.width / 5)],
  ["ArrowRight", (view) => view.pan(view.width / 5)],
  ["+", (view) => view.zoom(0.5)],
  ["=", (view) => view.zoom(0.5)],
  ["-", (view) => view.zoom(2)],
]);

export class Viewer {
  #tracks = [];
  #loaded = new Map();
  #picked = null;
  #turn = 0;
  #timer;
  #frame;

  /** `onMove()` is called when the view rests, and `onPick({track, row}, y)` on a click. */
  constructor(view, { onMove, onPick, signal }) {
    Object.assign(this, { view, onMove, onPick, signal, mark: null });
    const font = { "font-family": "Inter, system-ui, sans-serif", "font-size": 11 };
    const label = "Tracks. Arrow keys move; plus and minus zoom.";
    this.picture = svg("svg.tracks", {
      tabindex: 0,
      role: "application",
      "aria-label": label,
      ...font,
    });
    this.overview = svg("svg.overview", { height: 22, "aria-label": "The whole sequence" });
    this.element = h("div.viewer", { "aria-busy": "true" }, this.overview, this.picture);
    const resizing = new ResizeObserver(() => this.#redraw());
    resizing.observe(this.element);
    signal.addEventListener("abort", () => resizing.disconnect());
    this.#listen();
  }

  set tracks(tracks) {
    this.#tracks = tracks;
    this.move(() => {});
  }

  /** Applies `change` to the view, draws what is at hand, and soon loads what is not. */
  move(change) {
    change(this.view);
    this.element.ariaBusy = "true";
    this.#redraw();
    const turn = ++this.#turn;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#load(turn), SETTLE_MS);
  }

  async #load(turn) {
    const isStale = () => turn !== this.#turn || this.signal.aborted;
    if (isStale()) return;
    this.onMove();
    // One at a time, since the queue for SQL is shared with the rest of the lab.
    for (const track of this.#tracks) {
      const [first, last] = this.view.surroundings;
      const still = this.view.copy();
      const data = await track.load(still).catch((error) => ({ error }));
      if (isStale()) return;
      this.#loaded.set(track, { data, first, last });
      this.#draw();
    }
    this.element.ariaBusy = null;
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #drawTrack(track) {
    const { view } = this;
    const { data, first, last } = this.#loaded.get(track) ?? {};
    const blank = (note) => ({ height: 0, marks: [], note });
    if (data === undefined) return blank("loading…");
    if (data?.error) return blank(`could not be read: ${data.error.message}`);
    const isTooSmall = data?.letters && view.scale < (data.other ? 2 : LETTER_PIXELS);
    if (!data || isTooSmall) return blank("zoom in to see the sequence");
    const draw = data.shapes ? drawShapes : data.bins ? drawBins : drawLetters;
    const drawn = draw(track, data, view, (row) => row === this.#picked?.row);
    // What has not been read yet must not look like an empty stretch.
    return first <= view.first && view.last <= last ? drawn : { ...drawn, note: "loading…" };
  }

  #draw() {
    const { view } = this;
    view.width = this.element.clientWidth || view.width;
    const ruler = drawRuler(view);
    let top = ruler.height;
    const tracks = this.#tracks.map((track, at) => {
      const { height, marks, note } = this.#drawTrack(track);
      const about = svg(
        "tspan",
        { dx: 8, fill: MUTED, "font-weight": 400 },
        [track.noun, note].filter(Boolean).join(" · "),
      );
      const group = svg(
        "g.track",
        { transform: `translate(0,${top})` },
        at > 0 && line(0, 0.5, view.width, 0.5, RULE),
        text(10, 18, [track.title, about], {
          "text-anchor": "start",
          "font-weight": 600,
          "font-size": 12,
        }),
        svg("g", { transform: `translate(0,${TITLE})` }, marks),
      );
      top += TITLE + height + (height ? 6 : 0);
      return group;
    });
    this.picture.setAttribute("width", view.width);
    this.picture.setAttribute("height", top);
    fill(this.picture, this.#backdrop(ruler.height - 3, top), svg("g.ruler", ruler.marks), tracks);
    this.#drawOverview();
  }

  /** The marked row and the origin, behind all tracks. */
  #backdrop(top, bottom) {
    const { view, mark } = this;
    const x = (boundary) => Math.min(Math.max(view.x(boundary), -5), view.width + 5);
    return view.shifts().map((shift) => {
      const [from, to] = mark ? [x(mark[0] - 1 + shift), x(mark[1] + shift)] : [];
      const band = { x: from, y: top, width: Math.max(to - from, 1), height: bottom - top };
      return [
        mark && svg("rect.mark", { ...band, fill: "#fff5d1" }),
        view.sequence.circular &&
          x(shift) > 0 &&
          line(x(shift), top, x(shift), bottom, INK, { "stroke-dasharray": "3 3" }),
      ];
    });
  }

  #drawOverview() {
    const { width, sequence, place, span } = this.view;
    const scale = width / sequence.length;
    const box = (x) =>
      svg("rect.window", { x, y: 3, width: Math.max(span * scale, 3), height: 16, rx: 2 });
    const left = (place[0] - 1) * scale;
    const whole = svg("rect.whole", { y: 8, width, height: 6, rx: 3 });
    fill(this.overview, whole, box(left), place[1] > sequence.length && box(left - width));
  }

  #listen() {
    const { picture, overview } = this;
    const share = (event) =>
      (event.clientX - picture.getBoundingClientRect().left) / this.view.width;
    let drag = null;
    picture.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      drag = { x: event.clientX, picked: event.target.closest(".shape")?.picked, moved: false };
      picture.setPointerCapture(event.pointerId);
    });
    picture.addEventListener("pointermove", ({ clientX }) => {
      if (!drag || (!drag.moved && Math.abs(clientX - drag.x) < DRAG_PIXELS)) return;
      this.move((view) => view.pan(drag.x - clientX));
      Object.assign(drag, { x: clientX, moved: true });
    });
    picture.addEventListener("pointerup", ({ clientY }) => {
      if (drag?.picked && !drag.moved) {
        this.#picked = drag.picked;
        this.#redraw();
        this.onPick(drag.picked, clientY);
      }
      drag = null;
    });
    picture.addEventListener("pointercancel", () => (drag = null));
    picture.addEventListener("dblclick", (event) =>
      this.move((view) => view.zoom(0.4, share(event))),
    );
    picture.addEventListener("wheel", (event) => {
      const zooms = event.ctrlKey || event.metaKey; // a pinch arrives as Ctrl and the wheel
      if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
      event.preventDefault();
      const factor = Math.exp(Math.min(Math.max(event.deltaY, -40), 40) / 100);
      this.move((view) => (zooms ? view.zoom(factor, share(event)) : view.pan(event.deltaX)));
    });
    picture.addEventListener("keydown", (event) => {
      if (!KEYS.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.move(KEYS.get(event.key));
    });
    overview.addEventListener("click", (event) =>
      this.move((view) => view.set(share(event) * view.sequence.length - view.span / 2, view.span)),
    );
  }
}
