import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { filesOf } from "./registry.js";

function checkManifest(project) {
  const { dependencies = {}, saves } = project.manifest;
  for (const [name, isAdded] of project.acknowledged) {
    if (name in dependencies !== isAdded) project.report("lost change", `${isAdded ? "add" : "remove"} ${name}`);
  }
  for (const save of project.saves) if (!saves.includes(save)) project.report("lost save", save);
}

/** Installs a last time, and then from the same lock and home in a second project. */
export async function checkInstalls(project) {
  await project.start(["install"]).ended;
  checkManifest(project);
  checkFiles(project, project.folder, project.scribbled);
  for (const name of project.strayFiles) project.report("stray file", `the last install left ${name}`);

  const second = project.scope.temporaryFolder();
  for (const file of ["package.json", "rookery.lock"]) copyFileSync(join(project.folder, file), join(second, file));
  await project.start(["install", "--frozen"], second).ended;
  checkFiles(project, second, new Set());
}

function checkFiles(project, folder, excused) {
  const where = folder === project.folder ? "the project" : "a second project";
  for (const name of Object.keys(project.manifest.dependencies)) {
    for (const [file, text] of Object.entries(filesOf(name))) {
      const place = join(folder, "node_modules", name, file);
      const isRight = existsSync(place) && (excused.has(`${name}/${file}`) || readFileSync(place, "utf8") === text);
      if (!isRight) project.report("wrong file", `${name}/${file} in ${where}`);
    }
  }
  for (const [name, isAdded] of project.acknowledged) {
    if (!isAdded && existsSync(join(folder, "node_modules", name)))
      project.report("wrong file", `${name} is still in ${where}`);
  }
}
