// All the camera's features by category, with search. A camera may have thousands, and each read
// is a round trip to it, so only the features that are scrolled into view are read.

import type { FeatureState, ListedFeature } from "../../shared/messages.ts";
import { byId, create, setText } from "../dom.ts";
import { call } from "../server_calls.ts";
import { describeRange, FeatureEditor } from "./feature_editor.ts";

interface Row {
  feature: ListedFeature;
  element: HTMLElement;
  editor: FeatureEditor;
  facts: HTMLElement;
}

const ACCESS_WORDS: Record<FeatureState["access"], string> = {
  RW: "",
  RO: "read-only",
  WO: "",
  NA: "not available with the present settings",
  NI: "not implemented by this model",
};

function describeState(state: FeatureState): string {
  const needsStop = state.editable && !state.access.includes("W");
  const access = needsStop ? "may restart the stream" : ACCESS_WORDS[state.access];
  return state.error ?? [state.type, describeRange(state), access].filter(Boolean).join(" · ");
}

function matches({ name, category, description }: ListedFeature, words: string[]): boolean {
  const text = `${name} ${category} ${description ?? ""}`.toLowerCase();
  return words.every((word) => text.includes(word));
}

export class FeatureTree {
  readonly #search = byId<HTMLInputElement>("feature-search");
  /** By their elements. */
  readonly #rows = new Map<Element, Row>();
  readonly #inView = new Set<Row>();
  readonly #observer = new IntersectionObserver((changes) => this.#noteScrolling(changes));
  readonly #noMatch = create("p", { className: "muted", hidden: true }, "No feature matches.");

  constructor() {
    this.#search.oninput = () => this.#filter();
  }

  reset(): void {
    this.#observer.disconnect();
    this.#rows.clear();
    this.#inView.clear();
    byId("feature-tree").replaceChildren();
  }

  /** Builds the tree at the first call, and reads the features in view at each later one. */
  async refresh(): Promise<void> {
    if (this.#rows.size > 0) return await this.#read([...this.#inView]);
    const categories = Map.groupBy(await call("listFeatures"), ({ category }) => category);
    this.reset();
    const groups = Array.from(categories, ([category, features]) => {
      const summary = create("summary", {}, category, create("span", { className: "muted" }));
      return create("details", {}, summary, ...features.map((feature) => this.#addRow(feature)));
    });
    byId("feature-tree").append(...groups, this.#noMatch);
    this.#filter();
  }

  #addRow(feature: ListedFeature): HTMLElement {
    const { name, type, description = "" } = feature;
    const write = (value: string): Promise<void> =>
      call("setFeature", { name, value }).finally(() => this.#read([row]));
    const editor = new FeatureEditor(name, type, write);
    const facts = create("p", { className: "muted small" }, type);
    const about = create("p", { className: "small" }, description);
    const element = create("div", { className: "feature" }, editor.row, facts, about);
    const row = { feature, element, editor, facts };
    this.#rows.set(element, row);
    this.#observer.observe(element);
    return element;
  }

  #noteScrolling(changes: IntersectionObserverEntry[]): void {
    const entered = [];
    for (const { target, isIntersecting } of changes) {
      const row = this.#rows.get(target);
      if (!row) continue;
      if (isIntersecting) entered.push(row);
      this.#inView[isIntersecting ? "add" : "delete"](row);
    }
    // A camera that does not answer is shown as lost, and is read again when it is back.
    this.#read(entered).catch(() => {});
  }

  async #read(rows: Row[]): Promise<void> {
    if (rows.length === 0) return;
    const states = await call("readFeatures", { names: rows.map((row) => row.feature.name) });
    rows.forEach(({ editor, facts }, index) => {
      editor.show(states[index]);
      setText(facts, describeState(states[index]));
    });
  }

  #filter(): void {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const { feature, element } of this.#rows.values()) {
      element.hidden = !matches(feature, words);
    }
    const groups = [...byId("feature-tree").querySelectorAll("details")];
    for (const group of groups) {
      const shown = group.querySelectorAll(".feature:not([hidden])").length;
      group.hidden = shown === 0;
      group.open = words.length > 0;
      setText(group.querySelector("summary span")!, String(shown));
    }
    this.#noMatch.hidden = groups.some((group) => !group.hidden);
  }
}
