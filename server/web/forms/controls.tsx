// Forms and their controls. In a form that was refused, each control shows what was typed.
import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId } from "preact/hooks";
import type { Parent } from "../components.js";
import { TypedContext, usePageRequest, useTyped } from "../context.js";

type ButtonProps = ComponentProps<"button"> & { readonly kind?: "plain" | "primary" | "danger" };

export function Button({ kind = "plain", ...attributes }: ButtonProps): VNode {
  return <button class={`button button-${kind}`} {...attributes} />;
}

type FieldProps = ComponentProps<"input"> & {
  readonly name: string;
  readonly label: string;
  readonly hint?: ComponentChildren;
};

/** An input with its label. Any other attribute goes to the input. */
export function Field({ label, hint, ...attributes }: FieldProps): VNode {
  const id = useId();
  const typed = useTyped()?.get(attributes.name);
  if (typeof typed === "string" && attributes.type !== "password") attributes.value = typed;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input id={id} aria-describedby={hint ? `${id}-hint` : undefined} {...attributes} />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface SelectProps extends Parent {
  readonly label: string;
  readonly name: string;
  /** The option to begin with. Unlike an option's own `selected`, it gives way to the choice in a refused form. */
  readonly value?: string | undefined;
}

/** The children are the options. */
export function Select({ label, name, value, children }: SelectProps): VNode {
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <select id={name} name={name} value={useTyped()?.get(name) ?? value}>
        {children}
      </select>
    </div>
  );
}

interface CheckboxProps extends Parent {
  readonly name: string;
  readonly value?: string;
  readonly checked?: boolean;
  /** It is checked, and cannot be cleared. */
  readonly isForced?: boolean | undefined;
}

/** The children are its label. */
export function Checkbox({ name, value = "on", checked = false, isForced = false, children }: CheckboxProps): VNode {
  const isChosen = useTyped()?.has(name, value) ?? checked;
  return (
    <label class="checkbox">
      <input type="checkbox" name={name} value={value} checked={isForced || isChosen} disabled={isForced} />
      {children}
    </label>
  );
}

export function HiddenFields({ entries }: { entries: readonly (readonly [name: string, value: string])[] }): VNode {
  return (
    <>
      {entries.map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
    </>
  );
}

/** A form with the CSRF field, without which a post is refused. */
export function PostForm({ action, children, ...attributes }: ComponentProps<"form"> & { action: string }): VNode {
  const { request, links, form, refusal, session } = usePageRequest();
  const isRefused = refusal !== undefined && action.split("?")[0] === links.page(request.path);
  return (
    <form {...attributes} method="post" action={action}>
      {session.csrfField()}
      <TypedContext.Provider value={isRefused ? form : undefined}>{children}</TypedContext.Provider>
    </form>
  );
}
