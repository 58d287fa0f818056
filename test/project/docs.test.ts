import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { Command } from "commander";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { CHECKOUT, parsePage, rowHeadsOf } from "../support/docs.js";

const PAGES = globSync(["*.md", "docs/*.md"], { cwd: CHECKOUT });
const FLAG = /(?<![\w-])--?[a-zA-Z][a-z\d-]*/g;

const read = (path: string) => readFileSync(join(CHECKOUT, path), "utf8");

/** The relative links and images of a page, each as a path from the checkout and any anchor. */
function linksOf(page: string) {
  return parsePage(page)
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((address) => !URL.canParse(String(address)))
    .map((address) => {
      const [file, anchor] = String(address).split("#");
      return { address, anchor, path: file ? posix.join(posix.dirname(page), file) : page };
    });
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string): string[] {
  return parsePage(page)
    .filter((_token, index, tokens) => tokens[index - 1]?.type === "heading_open")
    .map(({ content }) =>
      content
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
}

/** Every command that does something itself, such as `admin user add`, with its flags. */
async function declaredCommands() {
  const program = new Command();
  // A file with a dash in its name is a part of another command.
  for (const file of readdirSync(join(CHECKOUT, "cli/commands")).filter((name) => !name.includes("-"))) {
    const exported: Record<string, (program: Command) => void> = await import(join(CHECKOUT, "cli/commands", file));
    for (const [name, add] of Object.entries(exported)) if (/^add\w+Command$/.test(name)) add(program);
  }
  const leavesOf = (command: Command, path: string[]): { name: string; flags: string[] }[] =>
    command.commands.length > 0
      ? command.commands.flatMap((child) => leavesOf(child, [...path, child.name()]))
      : [{ name: path.join(" "), flags: command.options.flatMap(({ flags }) => flags.match(FLAG) ?? []) }];
  return leavesOf(program, []);
}

test("every relative link leads to a file, and every anchor to a heading", () => {
  const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter(({ path, anchor }) => !(anchor ? anchors.get(path)?.includes(anchor) : existsSync(join(CHECKOUT, path))))
      .map(({ address }) => `${page}: ${address}`),
  );

  expect(broken).toEqual([]);
});

test("the README links to every page", () => {
  const linked = linksOf("README.md").map(({ path }) => path);

  expect(PAGES.filter((page) => !linked.includes(page))).toEqual(["README.md"]);
});

test("errors.md has one row for each error code, and no other", () => {
  const [union = ""] = /export type ErrorCode =[^;]+/.exec(read("bundle/errors.ts")) ?? [];
  const codes = union.match(/(?<=")\w+(?=")/g) ?? [];

  expect(codes).toContain("UNSATISFIABLE");
  expect(rowHeadsOf("docs/errors.md").flat().sort()).toEqual(codes.toSorted());
});

test("commands.md has every command with its flags, and no flag that it lacks", async () => {
  const heads = rowHeadsOf("docs/commands.md").flat();
  const shared = heads.filter((head) => head.startsWith("-")).flatMap((head) => head.match(FLAG) ?? []);
  const commands = await declaredCommands();

  const problems = commands.flatMap(({ name, flags }) => {
    // In a usage, arguments are capitals or in brackets.
    const usage = heads.find((head) => /^[a-z ]+/.exec(head)?.[0].trim() === name);
    if (usage === undefined) return [`${name} has no row`];
    const listed: string[] = usage.match(FLAG) ?? [];
    return [
      ...flags.filter((flag) => ![...listed, ...shared].includes(flag)).map((flag) => `${name} ${flag} is not listed`),
      ...listed.filter((flag) => !flags.includes(flag)).map((flag) => `${name} has no ${flag}`),
    ];
  });

  expect(commands.map(({ name }) => name)).toContain("admin user add");
  expect(problems).toEqual([]);
  expect(shared.filter((flag) => !commands.some(({ flags }) => flags.includes(flag)))).toEqual([]);
});

test("every example is run by a test, by the demo or by the README, which tests run too", () => {
  const runners = globSync(["test/{examples,slow}/*.test.ts", "examples/demo.js", "README.md"], { cwd: CHECKOUT });
  const text = runners.map(read).join("\n");

  expect(readdirSync(join(CHECKOUT, "examples")).filter((name) => !text.includes(`examples/${name}`))).toEqual([]);
});
