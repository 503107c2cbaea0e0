// Verisign's servers have several registries behind them, and each check has to name one.

import { parentOf, type Name } from '../../../core/names/name.js';
import { escapeXml } from '../../../protocol/xml/element.js';
import type { Chooser } from './extension.js';

const URI = 'http://www.verisign-grs.com/epp/namestoreExt-1.1';

export const namestore: Chooser = ({ offered, subProducts }) => {
  if (!offered.includes(URI)) return undefined;
  const byZone = new Map(Object.entries(subProducts));
  const writeCheck = ([name]: readonly Name[]): string => {
    const zone = parentOf(name.ascii);
    return (
      `<namestoreExt:namestoreExt xmlns:namestoreExt="${URI}">` +
      `<namestoreExt:subProduct>${escapeXml(byZone.get(zone) ?? zone)}</namestoreExt:subProduct></namestoreExt:namestoreExt>`
    );
  };
  return { uri: URI, isByZone: true, writeCheck };
};
