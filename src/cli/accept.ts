import { DataError } from '../core/errors.js';
import { formatCount } from '../core/text.js';
import type { Accepted } from '../zones/refusals.js';
import { askAdmin, printReply, type AdminFlags } from './admin.js';
import { canonical } from './names.js';

export async function acceptCommand(given: string, flags: AdminFlags): Promise<void> {
  const zone = given === '*' ? given : canonical(given.replace(/^\./, ''));
  const reply = await askAdmin<Accepted>(flags, 'POST', `/v1/zones/${zone}/accept`, 'accepted');
  const lines = reply.accepted.flatMap(({ source, released, names }) => [
    `${source}: accepted, and released ${formatCount(released)} ${released === 1 ? 'name' : 'names'}`,
    ...names,
    ...(names.length < released ? [`and ${formatCount(released - names.length)} more`] : []),
  ]);
  if (lines.length + reply.refused.length === 0) lines.push(`nothing of ${zone} is refused`);
  await printReply(flags, reply, lines);
  if (reply.refused.length > 0)
    throw new DataError(`a snapshot that is not whole cannot be accepted: ${reply.refused.join('; ')}`);
}
