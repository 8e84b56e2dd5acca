/** What a record job must agree on: the records, their list items, and the characters of all their fields. */
export class Digest {
  totals = [0, 0, 0];

  add(key, items) {
    this.totals[0]++;
    this.totals[1] += items.length;
    this.totals[2] += key?.length ?? 0;
    for (const item of items) this.totals[2] += item.length;
  }
}
