import type { Kind, KindContext } from '../kind.js';
import { probesOf } from './probes.js';
import { ZoneProofs } from './proofs.js';
import { RdapUpstream } from './upstream.js';

export function make({ sessions, probe }: { sessions: number; probe: string[] }, context: KindContext): Kind {
  const { ca, localZone, onProblem } = context;
  const secureContext = ca ? context.secureContext() : undefined;
  return {
    create: (base) => new RdapUpstream({ sessions, secureContext, base }),
    proofs: new ZoneProofs({ probesOf: (zone) => probesOf(zone, probe, localZone(zone)), onProblem }),
  };
}
