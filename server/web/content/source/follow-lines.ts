/**
 * Runs in the browser, and takes a link such as `#L7000` to the page that has the line. Its source is sent as a part of
 * the pages' script, so it may use nothing from outside its own body.
 */
export function followLineLinks(): void {
  function follow(): void {
    const line = /^#L(\d+)/.exec(location.hash)?.[1];
    const source = document.querySelector(".source");
    if (line && source && !source.contains(document.getElementById(location.hash.slice(1)))) {
      location.replace(`?line=${line}`);
    }
  }
  window.addEventListener("hashchange", follow);
  follow();
}
