/** Items by due time, first in first out among equals. Nearly all are added in order. */
export class TimeQueue<T> {
  #times: number[] = [];
  #items: T[] = [];
  #head = 0;

  get nextAt(): number {
    return this.#head < this.#times.length ? this.#times[this.#head] : Infinity;
  }

  get length(): number {
    return this.#times.length - this.#head;
  }

  add(at: number, item: T): void {
    let index = this.#times.length;
    for (; index > this.#head && this.#times[index - 1] > at; index--) {
      this.#times[index] = this.#times[index - 1];
      this.#items[index] = this.#items[index - 1];
    }
    this.#times[index] = at;
    this.#items[index] = item;
  }

  take(): T {
    const item = this.#items[this.#head++];
    if (this.#head > 1024 && this.#head * 2 > this.#times.length) {
      this.#times = this.#times.slice(this.#head);
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }

  clear(): void {
    this.#head = this.#times.length = this.#items.length = 0;
  }
}
