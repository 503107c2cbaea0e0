import { beep } from './beep.js';
import { catalogue } from './catalogue.js';
import { com } from './com.js';
import { details } from './details.js';
import { feeds } from './feeds.js';
import { http } from './http.js';
import { note, pinLoad } from './lab.js';
import { limits } from './limits.js';
import { lists } from './lists.js';
import { registrars } from './registrars.js';
import { rules } from './rules.js';
import { scale } from './scale.js';
import { shapes } from './shapes.js';
import { startup } from './startup.js';
import { state } from './state.js';
import { fleet, store } from './store.js';
import { storefront } from './storefront.js';
import { udp } from './udp.js';
import { upstream } from './upstream.js';
import { writes } from './writes.js';
import { zones } from './zones.js';

const SUITES = new Map(
  Object.entries({
    udp,
    shapes,
    startup,
    com,
    details,
    rules,
    scale,
    state,
    zones,
    lists,
    limits,
    store,
    fleet,
    writes,
    feeds,
    upstream,
    catalogue,
    beep,
    storefront,
    http,
    registrars,
  }),
);

const asked = process.argv.length > 2 ? process.argv.slice(2) : ['udp'];
if (asked.every((name) => SUITES.has(name))) {
  pinLoad();
  for (const name of asked) await SUITES.get(name)?.();
  process.exit(0);
}
note(`usage: npm run bench -- [${[...SUITES.keys()].join('|')}]...`);
process.exit(2);
