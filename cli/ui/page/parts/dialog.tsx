import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface DialogProps {
  title: string;
  /** The button that only closes it. It comes first, so it has the focus. */
  dismiss: string;
  /** More buttons. One of type `submit` closes it too. */
  buttons?: ComponentChildren;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own modal: it keeps the focus inside, closes on Escape, and gives the focus back. */
export function Dialog({ title, dismiss, buttons, onClose, children }: DialogProps): JSX.Element {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => ref.current?.showModal(), []);
  return (
    <dialog ref={ref} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children}
      <form method="dialog">
        <button type="submit">{dismiss}</button>
        {buttons}
      </form>
    </dialog>
  );
}
