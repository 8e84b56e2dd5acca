import { HTML_ENTITIES } from './html-entities.js';

let table: Map<string, string> | undefined;

function readTable(): Map<string, string> {
  const rows = JSON.parse(HTML_ENTITIES) as [number, string, ...number[]][];
  let code = 0;
  return new Map(
    rows.map(([step, name, ...second]) => {
      code += step;
      return [name, String.fromCodePoint(code, ...second)];
    }),
  );
}

export function textInHtml(entity: string): string | undefined {
  table ??= readTable();
  return table.get(entity);
}
