// The service's words, which were written for the command line, as a form shows them.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";

let fieldCount = 0;

export const labelOf = (name) =>
  sentence(
    name
      .replaceAll("_", " ")
      .replace(/^rrna$/, "16S rRNA")
      .replace(/\b([epq])value/, (_, letter) => `${letter === "e" ? "E" : letter}-value`),
  );

/** With each --flag named by its field, and each upload by its file. */
export const inFormWords = (text) =>
  text
    .replace(
      /(?<![^\s(])--(no-)?([a-z][a-z-]*)/g,
      (_, no, flag) => `“${labelOf(flag.replaceAll("-", "_"))}”${no ? " (off)" : ""}`,
    )
    .replace(/`([^`]*)`/g, "“$1”")
    .replace(/\bupload:\w+\//g, "");

export const helpText = (help) =>
  inFormWords(help)
    .replace(
      /a collection, a,b, a glob, .*? or sql:SELECT \.\.\./,
      "collections, a region (C:SEQ:START-END), a pasted sequence, a file, run:NAME or sql:SELECT …",
    )
    .replace(/(,| or) -( for (a pipe|stdin))?(?=,|\.| or)/g, "");

export function labelled(label, help, control, ...more) {
  control.id = `field-${++fieldCount}`;
  const explanation = help && h("p.help", { id: `${control.id}-help` }, help);
  if (explanation) control.setAttribute("aria-describedby", explanation.id);
  return h("div.field", h("label", { for: control.id }, label), control, more, explanation);
}
