import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId } from "preact/hooks";

type ButtonProps = ComponentProps<"button"> & { readonly kind?: "plain" | "primary" | "danger" };

export function Button({ kind = "plain", ...attributes }: ButtonProps): VNode {
  return <button class={`button button-${kind}`} {...attributes} />;
}

type FieldProps = ComponentProps<"input"> & { readonly label: string; readonly hint?: ComponentChildren };

/** An input with its label. Any other attribute goes to the input. */
export function Field({ label, hint, ...attributes }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input id={id} aria-describedby={hint ? `${id}-hint` : undefined} {...attributes} />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}
