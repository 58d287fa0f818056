/** Runs in the browser. Its source is sent as the pages' script, so it may use nothing from outside its own body. */
export function addCopyButtons(): void {
  for (const block of Array.from(document.querySelectorAll(".copies"))) {
    const code = block.querySelector("code");
    if (!code) continue;
    const button = Object.assign(document.createElement("button"), { type: "button", className: "button" });
    const say = (text: string): string => (button.textContent = text);
    let reset: number | undefined;
    say("Copy");
    button.setAttribute("aria-live", "polite");
    button.addEventListener("click", () => {
      void copy(code).then((isCopied) => {
        say(isCopied ? "Copied" : "Selected");
        window.clearTimeout(reset);
        reset = window.setTimeout(say, 2000, "Copy");
      });
    });
    block.prepend(button);
  }

  /** If the browser forbids copying, the text is left selected. */
  async function copy(code: HTMLElement): Promise<boolean> {
    try {
      await navigator.clipboard.writeText(code.textContent);
      return true;
    } catch {
      window.getSelection()?.selectAllChildren(code);
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- on plain HTTP there is no `navigator.clipboard`
      return document.execCommand("copy");
    }
  }
}
