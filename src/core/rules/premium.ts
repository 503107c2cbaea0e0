import { NameKey } from '../names/key.js';
import { ABSENT, NameTable, type TableImage } from '../table/name-table.js';
import { LabelFilter } from './label-filter.js';

/** Either part may be unknown. */
export interface Premium {
  /** Of ISO 4217, such as `USD`. */
  currency?: string;
  /** A decimal number with a dot, such as `250` or `249.90`. */
  price?: string;
}

export interface PriceListImage {
  names: TableImage;
  labels: TableImage;
  prices: Premium[];
  filter: Int32Array;
}

const EXPLANATION = /^premium name(?::(?: ([A-Z]{3}))?(?: (\d+(?:\.\d+)?))?)?$/;

/** IRIS has no place for a price but the explanation of `nameNotFound`. */
export function explainPremium({ currency, price }: Premium): string {
  return currency || price ? ['premium name:', currency, price].filter(Boolean).join(' ') : 'premium name';
}

export function premiumIn(explanation: string): Premium | undefined {
  const [found, currency, price] = EXPLANATION.exec(explanation) ?? [];
  return found === undefined ? undefined : { ...(currency && { currency }), ...(price && { price }) };
}

/** Premium names, and labels that are premium in every zone. */
export class PriceList {
  private readonly key = new NameKey();
  private readonly codes = new Map<string, number>();

  private constructor(
    private readonly names: NameTable,
    private readonly labels: NameTable,
    /** Each distinct one. A name's code is its position, from 1. */
    readonly prices: Premium[],
    private readonly filter?: LabelFilter,
  ) {}

  static create(): PriceList {
    return new PriceList(NameTable.create(1), NameTable.create(1), []);
  }

  static from({ names, labels, prices, filter }: PriceListImage): PriceList {
    return new PriceList(new NameTable(names), new NameTable(labels), prices, new LabelFilter(filter));
  }

  get size(): number {
    return this.names.size + this.labels.size;
  }

  /** False if the entry is there with another price, which stays. */
  add(nameOrLabel: string, premium: Premium): boolean {
    const text = explainPremium(premium);
    if (!this.codes.has(text)) this.codes.set(text, this.prices.push(premium));
    const [table, code] = [
      nameOrLabel.includes('.') ? this.names : this.labels,
      this.codes.get(text) as number,
    ];
    const known = table.get(this.key.set(nameOrLabel));
    if (known === ABSENT) table.set(this.key, code);
    return known === ABSENT || known === code;
  }

  /** Ends the adding. */
  seal(): PriceListImage {
    const { names, labels, prices } = this;
    const filter = LabelFilter.create(this.size);
    for (const table of [names, labels]) {
      Array.from(table.seal());
      Array.from(table.walk((key) => filter.add(key)));
    }
    return { names: names.image, labels: labels.image, prices, filter: filter.words };
  }

  /** The position of the name's own price, or else of its label's; or -1. It allocates nothing. */
  find(key: NameKey): number {
    if (this.filter && !this.filter.mayHave(key)) return -1;
    return (this.names.get(key) || this.labels.get(this.key.copy(key, 0, key.labelLength))) - 1;
  }
}
