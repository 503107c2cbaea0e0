import type { IrisUri } from '../../protocol/iris/uri.js';
import type { Kind, KindContext } from '../kind.js';
import { SiblingLink } from './link.js';
import { IrisUpstream } from './upstream.js';

export function make(settings: { iris: IrisUri; timeout: number; tls: boolean }, context: KindContext): Kind {
  const { ca, rules, details, onProblem, onZones } = context;
  const tls = ca || settings.tls ? { ca } : undefined;
  const link = new SiblingLink({ uri: settings.iris, timeoutMs: settings.timeout, tls, onProblem, onZones });
  return { link, create: () => new IrisUpstream(link, { rules, details }) };
}
