import * as z from 'zod';
import { toAscii, type Name } from '../../core/names/name.js';
import { AMOUNT, type Quote } from '../../core/rules/prices.js';
import { AVAILABLE, ESTIMATE, invalidName, type Verdict } from '../../core/verdict.js';
import { failedUpstream, takenAs, UpstreamError } from '../upstream.js';

const amount = z.string().regex(AMOUNT).optional();
const cost = z
  .object({
    currency: z
      .string()
      .regex(/^[A-Z]{3}$/)
      .optional(),
    price: amount,
    renew: amount,
    transfer: amount,
    restore: amount,
  })
  .refine(({ currency, ...amounts }) => currency !== undefined || !Object.values(amounts).some(Boolean));
const named = z.object({ name: z.string() });
const result = z.object({
  availability: z.enum(['available', 'registered', 'reserved', 'invalid', 'unknown']),
  definitive: z.boolean().optional(),
  premium: cost.nullish(),
  standard: cost.nullish(),
});

/** A verdict for each name, from what a module's `check` gave. No text of the module's is in them. */
export function readResults(given: unknown, names: readonly Name[]): Verdict[] {
  if (!Array.isArray(given)) throw new UpstreamError('its result is not a list', { kind: 'reply' });
  const items = given.map((item: unknown) => ({
    item,
    ascii: toAscii(named.safeParse(item).data?.name ?? ''),
  }));
  return names.map((name) => {
    const own = items.filter(({ ascii }) => ascii === name.ascii);
    if (own.length === 1) return readResult(own[0].item, name);
    return failedUpstream(`its result ${own.length === 0 ? 'lacks the name' : 'has the name twice'}`);
  });
}

function readResult(item: unknown, name: Name): Verdict {
  const { data, error } = result.safeParse(item);
  if (!data) return failedUpstream(`its result has a malformed ${error.issues[0].path.join('.')}`);
  const { availability, definitive = true } = data;
  if (availability === 'unknown') return failedUpstream('it cannot tell');
  if (availability === 'invalid') return invalidName('rejected');
  if (availability !== 'available') return takenAs(name, availability === 'reserved' ? 'reserved' : []);
  return { ...(definitive ? AVAILABLE : ESTIMATE), quote: quoteOf(data) };
}

function quoteOf({ premium, standard }: z.output<typeof result>): Quote | undefined {
  const said = premium ?? standard;
  if (!said) return undefined;
  return { class: premium ? 'premium' : 'standard', cost: said.currency ? said : undefined };
}
