import { quote, RookeryError } from "../../bundle/errors.js";
import { AuditLog } from "../accounts/audit-log.js";
import type { Database, Tables } from "../catalog/schema.js";
import { invalidRequest } from "../parse-request.js";
import { nearestTo, parseTarget, targetsOf } from "./targets.js";

type RuleRow = Tables["publish_rules"];
export type RuleName = RuleRow["rule"];

export interface PublishRule extends Omit<RuleRow, "allowed"> {
  /** The licences, the files with secrets, or the missing dependencies that the rule lets pass. */
  readonly allow: readonly string[];
}

/** In the order of reporting. */
const RULE_NAMES: readonly RuleName[] = [
  "trusted-publisher",
  "licenses",
  "no-install-scripts",
  "no-secrets",
  "resolvable",
];

/** The rules for what is published. Each publish reads them from the catalog, so a change holds at once everywhere. */
export class PublishRules {
  constructor(private readonly database: Database) {}

  async list(): Promise<PublishRule[]> {
    const query = this.database.selectFrom("publish_rules").selectAll();
    return (await query.orderBy("target").orderBy("rule").execute()).map(fromRow);
  }

  /** Of each rule, the one that is set nearest to the name. */
  async inForce(name: string): Promise<PublishRule[]> {
    const query = this.database.selectFrom("publish_rules").selectAll().where("target", "in", targetsOf(name));
    const rules = (await query.execute()).map(fromRow);
    const named = (wanted: RuleName): PublishRule[] => rules.filter(({ rule }) => rule === wanted);
    return RULE_NAMES.flatMap((rule) => nearestTo(name, named(rule)) ?? []);
  }

  /** Replaces the same rule for the same target. */
  async add(
    actor: string,
    target: string,
    name: string,
    terms: Omit<PublishRule, "target" | "rule">,
  ): Promise<PublishRule> {
    const { mode } = terms;
    const key = { target: parseTarget(target), rule: parseRuleName(name) };
    const allow = [...new Set(await parseAllowed(key.rule, terms.allow))];
    const values = { mode, allowed: JSON.stringify(allow) };
    await this.database.transaction().execute(async (transaction) => {
      await transaction
        .insertInto("publish_rules")
        .values({ ...key, ...values })
        .onConflict((conflict) => conflict.columns(["target", "rule"]).doUpdateSet(values))
        .execute();
      const detail = { rule: key.rule, mode, allow };
      await new AuditLog(transaction).record({ user: actor, action: "rule.add", subject: key.target, detail });
    });
    return { ...key, mode, allow };
  }

  async remove(actor: string, written: string, name: string): Promise<void> {
    const [target, rule] = [parseTarget(written), parseRuleName(name)];
    await this.database.transaction().execute(async (transaction) => {
      const removal = transaction.deleteFrom("publish_rules").where("target", "=", target).where("rule", "=", rule);
      if (!(await removal.returning("rule").executeTakeFirst())) {
        throw new RookeryError("NOT_FOUND", `There is no rule ${rule} for ${target}`);
      }
      await new AuditLog(transaction).record({ user: actor, action: "rule.remove", subject: target, detail: { rule } });
    });
  }
}

function fromRow({ allowed, ...row }: RuleRow): PublishRule {
  return { ...row, allow: JSON.parse(allowed) as string[] };
}

function parseRuleName(written: string): RuleName {
  const name = RULE_NAMES.find((each) => each === written);
  if (name) return name;
  throw invalidRequest(`${quote(written)} is no rule. The rules are ${RULE_NAMES.join(", ")}`);
}

async function parseAllowed(rule: RuleName, written: readonly string[]): Promise<readonly string[]> {
  if (rule === "licenses") return (await import("./licenses.js")).parseLicenses(written);
  if (rule === "no-secrets") return written.map((path) => path.replace(/^\.?\//, "").replace(/\/$/, "/*"));
  if (rule === "resolvable") return written.map(parseTarget);
  if (written.length > 0) throw invalidRequest(`The rule ${rule} has nothing to allow`);
  return [];
}
