// What a command does when a registry addresses the user.
import { spawn } from "node:child_process";
import { Option } from "commander";
import type { DialogueOptions } from "../repository/index.js";
import { nonEmpty } from "./options/parsers.js";
import { clearStatus, printNote } from "./output.js";

/** The program that opens a URL on each system. None is a shell, which could read the URL as a command. */
const OPENERS: Partial<Record<NodeJS.Platform, readonly string[]>> = {
  darwin: ["open"],
  win32: ["rundll32", "url.dll,FileProtocolHandler"],
};

export function otpOption(): Option {
  const description = "a one-time password, for a registry that asks for one (default: npm's otp setting)";
  return new Option("--otp <code>", description).argParser(nonEmpty("Write the code."));
}

export function userDialogue(otp: string | undefined): DialogueOptions {
  const { isTTY } = process.stdin;
  async function askForOtp(): Promise<string> {
    const { ask } = await import("./questions.js");
    clearStatus();
    const [answer = ""] = await ask([{ prompt: "One-time password" }]);
    return answer;
  }
  function openApproval(url: string): void {
    printNote(["Approve this in your browser, or press Ctrl-C to give up:", url]);
    if (isTTY || process.env.BROWSER) openInBrowser(url);
  }
  return {
    otp,
    askForOtp: isTTY ? askForOtp : undefined,
    // A page needs no terminal, but in CI nobody would visit it.
    openApproval: isTTY || !process.env.CI ? openApproval : undefined,
  };
}

/** Tries the program in `BROWSER`, or else the system's. A failure is ignored, since the URL is printed too. */
export function openInBrowser(url: string): void {
  const { BROWSER } = process.env;
  const [program = "xdg-open", ...args] = BROWSER ? [BROWSER] : (OPENERS[process.platform] ?? []);
  spawn(program, [...args, url], { stdio: "ignore", detached: true })
    .on("error", () => undefined)
    .unref();
}
