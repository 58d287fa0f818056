// Each fault strikes a project, and returns once all its commands have ended.
import { appendFileSync, chmodSync, existsSync, readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { STRAY } from "./project.js";

const STEPS = ["resolving", "fetching"];

export const FAULTS = {
  async "commands race"(project, dice) {
    const removals = dice.shuffle(project.added).slice(0, 1);
    const commands = [
      project.change("add"),
      project.change("add"),
      ...removals.map((name) => project.change("remove", name)),
    ];
    await Promise.all(commands.map(({ ended }) => ended));
  },

  /** Only while the holder waits: the editor reads and writes without a lock, and could itself undo a change. */
  async "an editor saves"(project) {
    for (const step of STEPS) {
      const { ended, resume } = await project.addUpTo(step);
      project.save();
      resume();
      await ended;
    }
  },

  async "a holder is suspended"(project) {
    for (const step of STEPS) {
      const { child, ended, resume } = await project.addUpTo(step);
      process.kill(child.pid, "SIGSTOP");
      const longAgo = new Date(Date.now() - 180_000);
      for (const name of readdirSync(project.folder).filter((each) => each.endsWith(".rookery-turn"))) {
        utimesSync(join(project.folder, name), longAgo, longAgo);
      }
      await project.change("add").ended;
      resume();
      process.kill(child.pid, "SIGCONT");
      await ended;
    }
  },

  async "a command is interrupted"(project, dice) {
    for (const signals of [["SIGHUP"], [dice.pick(["SIGINT", "SIGTERM"]), "SIGINT"]]) {
      const { child, ended, resume } = await project.addUpTo(dice.pick(STEPS));
      if (dice.oneIn(2)) resume();
      for (const signal of signals) await sleep(dice.between(0, 20)).then(() => child.kill(signal));
      resume();
      await ended;
      for (const name of project.strayFiles) project.report("stray file", `${signals.join(" and ")} left ${name}`);
    }
  },

  async "a command is killed"(project, dice) {
    const { child, ended, resume } = await project.addUpTo(dice.pick(STEPS));
    resume();
    await sleep(dice.between(0, 30));
    child.kill("SIGKILL");
    await ended;
    const { stdout } = await project.start(["pack", "--dry-run", "--json"]).ended;
    for (const path of JSON.parse(stdout).files) if (STRAY.test(path)) project.report("packed", path);
    await project.change("add").ended;
  },

  "installed files are written to"(project, dice) {
    for (const file of ["empty.js", "index.js"]) {
      const path = `${dice.pick(project.added)}/${file}`;
      const place = join(project.folder, "node_modules", path);
      // The checks report a bundle that is missing.
      if (!existsSync(place)) continue;
      chmodSync(place, 0o644);
      appendFileSync(place, "scribble");
      project.scribbled.add(path);
    }
  },
};
