// A result's pictures and other files, and its text.

import { getBlob } from "../lib/api.js";
import { button, card, fill, h, picture, problem, saveFile, slot } from "../lib/dom.js";
import { pagePath } from "../lib/links.js";

const MOST_TEXT_BYTES = 500_000;
const PNG_DENSITY = 1.75; // at which a plot's text is as large as the page's

export const filesView = ({ files, path }) =>
  files.length > 0 &&
  fileCard(files, files, (name) => getBlob(`${path}/files/${encodeURIComponent(name)}`));

/** Drawn now, from what the run or job kept. */
export function pictureView(result) {
  const read = (name) => getBlob(`${pagePath(result)}/picture`, { format: name.split(".")[1] });
  return fileCard(["plot.png", "plot.svg", "plot.pdf"], ["plot.png"], read);
}

function fileCard(files, previewed, read) {
  const failure = h("div");
  const save = (name) => () =>
    read(name).then(
      (blob) => saveFile(blob, name),
      (error) => fill(failure, problem(error)),
    );
  async function shown(name) {
    const isSvg = /\.svg$/i.test(name);
    const image = picture(
      new Blob([await read(name)], { type: isSvg ? "image/svg+xml" : "image/png" }),
      name,
    );
    await image.decode();
    if (!isSvg) image.width = image.naturalWidth / PNG_DENSITY;
    return h("figure.plot", image);
  }
  return card(
    null,
    previewed.filter((name) => /\.(png|svg)$/i.test(name)).map((name) => slot(() => shown(name))),
    failure,
    h(
      "div.row",
      files.map((name) => button(`Save ${name}`, save(name))),
    ),
  );
}

export async function textView({ path }, format) {
  const blob = await getBlob(`${path}/download`, { format });
  const isCut = blob.size > MOST_TEXT_BYTES;
  return card(
    null,
    h("pre.text", await blob.slice(0, MOST_TEXT_BYTES).text()),
    isCut && h("p.hint", `This is only the start. Download it as ${format} for the rest.`),
  );
}
