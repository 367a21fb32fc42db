const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]/g;

/**
 * The members of a valid JSON object or array, each as the text that it was written in. `JSON.parse` would round
 * big integers.
 */
export function rawMembers(json: string): Map<string | number, string> {
  const members = new Map<string | number, string>();
  let name: string | number = 0;
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of json.matchAll(TOKEN)) {
    if (token === '{' || token === '[') {
      if (depth++ === 0) start = index + 1;
      continue;
    }
    if (token === '}' || token === ']') depth--;
    if (depth === 1 && token === ':') {
      name = JSON.parse(json.slice(start, index));
      start = index + 1;
    } else if (depth === 0 || (depth === 1 && token === ',')) {
      const text = json.slice(start, index).trim();
      if (text !== '') members.set(name, text);
      if (typeof name === 'number') name++;
      start = index + 1;
    }
  }
  return members;
}
