// The page's addresses: #/SECTION/NAME?PARAMETERS. They hold all that is needed to show a view.

export function href(section, name, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  const path = name == null ? section : `${section}/${encodeURIComponent(name)}`;
  return `#/${path}${given.length ? "?" + new URLSearchParams(given) : ""}`;
}

export function currentRoute() {
  const [, section, name, query] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash);
  return {
    section: section || "search",
    name: decodeURIComponent(name),
    parameters: Object.fromEntries(new URLSearchParams(query)),
  };
}

/** Changes the address to match what is shown, without showing it anew. */
export const setAddress = (address) => history.replaceState(null, "", address);

/** A job is forgotten in time; the link of the run that it made lasts. `show` made none. */
export const madeRun = (job) => Boolean(job.run_id) && job.command !== "show";

export const resultHref = (job) => (madeRun(job) ? href("runs", job.run_id) : href("jobs", job.id));

export const isLocated = (row) =>
  typeof row.collection === "string" &&
  typeof row.seq === "string" &&
  Number.isInteger(row.start_pos) &&
  Number.isInteger(row.end_pos);

/** The genome view of a located row, with its surroundings and its run's track. */
export const placeHref = ({ collection, seq, start_pos, end_pos, run_id }) =>
  href("genome", null, { collection, seq, mark: `${start_pos}-${end_pos}`, runs: run_id });

/** Where the page's own routes find a run or job. */
export const pagePath = (result) => result.path.replace("/api/", "/api/page/");
