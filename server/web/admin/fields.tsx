// The controls that the administration's forms share.
import type { ComponentProps, VNode } from "preact";
import { useId } from "preact/hooks";
import { usePageRequest, useTyped } from "../context.js";
import { Field } from "../forms/controls.js";
import { parameterOf } from "../query.js";

/** For names and addresses, which a phone must not correct. The query's parameter of the same name fills it in. */
export function NameField(attributes: ComponentProps<typeof Field>): VNode {
  const value = parameterOf(usePageRequest().query, attributes.name);
  return <Field value={value} autocapitalize="none" autocomplete="off" spellcheck={false} {...attributes} />;
}

export function SpecField(): VNode {
  return <NameField label="Bundle or spec" name="spec" hint="Such as left-pad, @acme/* or colors@>1.4.0." required />;
}

export function TargetField(): VNode {
  return <NameField label="Target" name="target" hint="A bundle's name, a @scope, or * for all." required />;
}

export function LinesField({ label, name, hint }: { label: string; name: string; hint: string }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <textarea id={id} name={name} rows={3} aria-describedby={`${id}-hint`} spellcheck={false} required>
        {useTyped()?.get(name)}
      </textarea>
      <small id={`${id}-hint`}>{hint}</small>
    </div>
  );
}

/** The options of a `Select`. */
export function optionsOf(values: readonly string[]): VNode[] {
  return values.map((value) => <option value={value}>{value}</option>);
}
