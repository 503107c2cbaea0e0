import type { Kind, KindContext } from '../upstream/kind.js';
import type { LoadedModule } from '../upstream/module/load.js';
import type { UpstreamConfig } from './config/upstreams.js';

/** A line for each kind of upstream. Its code is loaded only now. */
export async function makeKind(
  { config, module }: { config: UpstreamConfig; module?: LoadedModule },
  context: KindContext,
): Promise<Kind> {
  if ('dns' in config) return (await import('../upstream/dns/kind.js')).make(config);
  if ('epp' in config) return (await import('../upstream/epp/kind.js')).make(config, context);
  if ('iris' in config) return (await import('../upstream/iris/kind.js')).make(config, context);
  if ('module' in config) return (await import('../upstream/module/kind.js')).make(config, module!.checker);
  return (await import('../upstream/rdap/kind.js')).make(config, context);
}
