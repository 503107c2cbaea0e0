/** Either part may be unknown. */
export interface Premium {
  /** Of ISO 4217, such as `USD`. */
  currency?: string;
  /** A decimal number with a dot, such as `250` or `249.90`. */
  price?: string;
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
