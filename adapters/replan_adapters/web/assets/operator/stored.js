// A value that the browser keeps. Without storage it lasts as long as the page.

export class Stored {
  #key;
  #value;
  #storage;

  /** With "sessionStorage" it goes with the tab. */
  constructor(name, initial, storage = "localStorage") {
    [this.#key, this.#value, this.#storage] = [`replan ${name}`, initial, storage];
    try {
      this.#value = JSON.parse(window[storage].getItem(this.#key)) ?? initial;
    } catch {
      // See above.
    }
  }

  get value() {
    return this.#value;
  }

  set value(value) {
    this.#value = value;
    try {
      window[this.#storage].setItem(this.#key, JSON.stringify(value));
    } catch {
      // See above.
    }
  }
}
