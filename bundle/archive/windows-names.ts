// The file names that Windows treats otherwise than other systems.

/** A colon would not even fail: what follows it names a hidden stream of another file. */
const FORBIDDEN = /[<>:"|?*]|[^ -\u{10FFFF}]/gu;
const DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d\u00b9\u00b2\u00b3]) *(?:\.|$)/i;
/** npm, Cygwin and WSL all put a forbidden character at this offset, in Unicode's private area. */
const STAND_IN_OFFSET = 0xf000;

/** Why programs on Windows cannot use a relative path with forward slashes, if they cannot. */
export function windowsFaultOf(path: string): string | undefined {
  const [character] = path.match(FORBIDDEN) ?? [];
  if (character !== undefined) return `Windows allows no ${JSON.stringify(character)} in a name`;
  const names = path.split("/");
  const device = names.find((name) => DEVICE.test(name));
  if (device !== undefined) return `Windows takes ${JSON.stringify(device)} for a device`;
  return names.some((name) => /[. ]$/.test(name)) ? "Windows drops a dot or a space at the end of a name" : undefined;
}

/** Where a bundle's file is put. Node itself can open the names of devices, and those that end in a dot. */
export function localPathOf(path: string, platform: NodeJS.Platform = process.platform): string {
  if (platform !== "win32") return path;
  return path.replace(FORBIDDEN, (character) => String.fromCharCode(STAND_IN_OFFSET + character.charCodeAt(0)));
}
