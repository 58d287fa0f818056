import { expect, test } from "vitest";
import { formatLocator } from "../../../bundle/locator.js";
import { addressesOf, type GitSpec, parseGitSpec } from "../../../repository/fetch/git-spec.js";

const HOSTED = "https://github.com/user/repo.git";
const OWN = "https://example.test/repo.git";

const SPECS: [string, GitSpec][] = [
  ["user/repo", { repository: HOSTED }],
  ["user/repo#feature/x", { repository: HOSTED, ref: "feature/x" }],
  ["github:user/repo#semver:%5E1.2", { repository: HOSTED, range: "^1.2" }],
  ["github:user/repo#semver:>=1 <2", { repository: HOSTED, range: ">=1 <2" }],
  ["git://github.com/user/repo", { repository: HOSTED }],
  ["git@github.com:user/repo.git#v1", { repository: HOSTED, ref: "v1" }],
  ["git+ssh://git@github.com/user/repo.git", { repository: HOSTED }],
  ["https://github.com/user/repo/tree/next", { repository: HOSTED, ref: "next" }],
  ["git+https://token@github.com/user/repo", { repository: "https://token@github.com/user/repo.git" }],
  ["gitlab:group/sub/repo", { repository: "https://gitlab.com/group/sub/repo.git" }],
  ["bitbucket:user/repo", { repository: "https://bitbucket.org/user/repo.git" }],
  ["gist:abc123", { repository: "https://gist.github.com/abc123.git" }],
  ["git://example.test/repo", { repository: "git://example.test/repo" }],
  ["git+http://example.test/repo", { repository: "http://example.test/repo" }],
  ["git+file:///srv/repo#main", { repository: "file:///srv/repo", ref: "main" }],
  ["git+ssh://git@example.test:2222/repo", { repository: "ssh://git@example.test:2222/repo" }],
  ["git+ssh://git@work:team/repo", { repository: "git@work:team/repo" }],
  ["git+ssh://work:team/repo", { repository: "work:team/repo" }],
  ["ssh://git@example.test/repo", { repository: "ssh://git@example.test/repo" }],
  ["git@example.test:repo.git", { repository: "git@example.test:repo.git" }],
  [`git+${OWN}#main::path:packages/a`, { repository: OWN, ref: "main", directory: "packages/a" }],
  [`${OWN}#main&path:/packages/a/`, { repository: OWN, ref: "main", directory: "packages/a" }],
  [`${OWN}#path:/`, { repository: OWN }],
  [`${OWN}#commit=abc123`, { repository: OWN, ref: "abc123" }],
  [`${OWN}#head=main`, { repository: OWN, ref: "refs/heads/main" }],
  [`${OWN}#tag=v1`, { repository: OWN, ref: "refs/tags/v1" }],
];

test.each(SPECS)("reads %s, and the locator made of it", (text, spec) => {
  expect(parseGitSpec(text)).toEqual(spec);
  const { repository, directory } = spec;
  const commit = "a".repeat(40);
  const locked = formatLocator({ type: "git", repository, commit, directory });
  expect(parseGitSpec(locked)).toEqual({ repository, ref: commit, directory });
});

test.each([
  ...["", "^1.0.0", "latest", "npm:@scope/a@1", "a@npm:b", "@scope/a", "workspace:packages/a", "catalog:"],
  ...["./a", "../a", "/a/b", "~/a", "a/b/c", "file:a/b", "link:a/b", "https://example.test/a.tgz"],
  ...["https://github.com/user/repo/archive/v1.tar.gz", "git+ext::sh", "user/repo#v1::semver:1", `${OWN}#workspace=a`],
])("%j is no git spec", (text) => {
  expect(parseGitSpec(text)).toBeUndefined();
});

test.each([
  [HOSTED, [HOSTED, "ssh://git@github.com/user/repo.git"]],
  ["ssh://git@github.com/user/repo.git", [HOSTED, "ssh://git@github.com/user/repo.git"]],
  ["https://token@github.com/user/repo.git", ["https://token@github.com/user/repo.git"]],
  ["ssh://git@work:team/repo", ["git@work:team/repo"]],
  [OWN, [OWN]],
])("%s is tried at %j", (repository, addresses) => {
  expect(addressesOf(repository)).toEqual(addresses);
});
