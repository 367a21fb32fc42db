/** One line on standard error that says how far a command is: redrawn in a terminal, and seldom repeated in a log. */
export class Progress {
  readonly #everyMs = process.stderr.isTTY ? 100 : 5000;
  #shownAt = performance.now();

  show(text: string): void {
    if (performance.now() - this.#shownAt < this.#everyMs) return;
    this.#shownAt = performance.now();
    process.stderr.write(process.stderr.isTTY ? `\r\x1b[K${text}` : `${text}\n`);
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
