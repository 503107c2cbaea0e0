// An upstream module for a reseller's JSON API: see docs/upstreams.md. Change the request and the fields to your reseller's.
//
//   POST /domains/check  {"account": "shop", "domains": ["tea.com"]}
//   {"results": [{"domain": "tea.com", "status": "free", "premium": false, "currency": "USD", "register": "9.10", "renew": "9.10"}]}

/* global fetch, URL */

const AVAILABILITY = new Map([
  ['free', 'available'],
  ['active', 'registered'],
  ['blocked', 'reserved'],
]);

function toResult({ domain, status, premium, currency, register, renew }) {
  const cost = { currency, price: register, renew };
  // Whatever is not understood is unknown, so that no name is sold by mistake, or at the wrong price.
  const availability = AVAILABILITY.get(status) ?? 'unknown';
  if (availability !== 'available') return { name: domain, availability };
  if (typeof premium !== 'boolean') return { name: domain, availability: 'unknown' };
  return { name: domain, availability, [premium ? 'premium' : 'standard']: cost };
}

/** @type {import('dchkd').UpstreamModule<{ url: string, account: string, token: string }>} */
export default function reseller({ url, account, token }) {
  const endpoint = new URL(url);
  return {
    async check(names, { signal }) {
      const response = await fetch(endpoint, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
        body: JSON.stringify({ account, domains: names }),
        signal,
      });
      if (!response.ok) throw new Error(`the reseller answers ${response.status}`);
      const { results } = await response.json();
      return results.map(toResult);
    },
  };
}
