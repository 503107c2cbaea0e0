import { RESERVATION } from '../../core/status/name-status.js';
import { parentOf, parseName, type Name } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';

/** More than one is tried, since a name may have expired after the local data was made. */
const LOCAL_PROBES = 2;

/** The names of a zone that its registry should have a record of: the configured ones, some local ones, and `nic.ZONE`. */
export function probesOf(zone: string, configured: readonly string[], local: ServedZone | undefined): Name[] {
  const own = configured.filter((name) => name.endsWith(`.${zone}`));
  const texts = new Set([...own, ...(local ? sampleOf(local) : []), `nic.${zone}`]);
  return [...texts].map((text) => parseName(text)).filter((name) => typeof name === 'object');
}

function sampleOf(zone: ServedZone): string[] {
  const found: string[] = [];
  for (let link = zone.statuses; link && found.length < LOCAL_PROBES; link = link.next) {
    const { snapshot } = link;
    const walk = snapshot.table.walk((key, code) => {
      if (found.length === LOCAL_PROBES || snapshot.values[code] === RESERVATION) return;
      const name = snapshot.nameOf(key);
      if (parentOf(name) === zone.name) found.push(name);
    });
    // The first step has names enough.
    walk.next();
  }
  return found;
}
