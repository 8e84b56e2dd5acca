import { readFileSync } from 'node:fs';

export function version(): string {
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}

export const HELP = `essex: query and edit XML of any size, as a stream

Usage
  essex outline FILE                     the paths in a file, with counts and a sample value
  essex select PATTERN FILE...           each match as XML, or a value
  essex records PATTERN name=EXPR... FILE...
                                         JSON Lines or CSV; name[]=PATH gives a list
  essex run SCRIPT FILE...               a module's rule set, main routine or stage
  essex format FILE                      re-indent
  essex check FILE...                    well-formedness, as file:line:column: message

A pattern is XPath 1.0, matched at any depth. Without FILE, or with -, standard input
is read. gzip is recognised by its content.

Examples
  essex outline catalog.xml.gz
  essex select 'book[price > 10]/title' --text catalog.xml
  essex select 'book[@id = $id]' --var id=b7 --limit 1 catalog.xml
  essex select 'sum(//price)' catalog.xml
  essex records book id=@id title=title 'tags[]=tag' --csv -o books.csv catalog.xml
  essex run redact.mjs --in-place catalog.xml

Output
  --text              select: the text of each match
  --json              select, outline: JSON Lines
  --count             select: only how many matches there are
  --limit N           select, records, outline: stop after N matches or elements
  --csv               records: CSV with a header row
  --no-formula-guard  records: do not put ' before a cell that looks like a formula
  --indent N|tab      format: default 2
  -q, --quiet         run, check: write nothing
  -o, --output FILE   write to a file, which appears only when it is complete
  -i, --in-place      run, format: replace each FILE, in the same way
  --gzip              compress the output; a name that ends in .gz does too

Input
  --ns PREFIX=URI     match a prefix by its namespace; =URI is for unprefixed names
  --var NAME=VALUE    the value of $NAME in patterns
  --entity NAME=TEXT  supply an external or undeclared entity
  --encoding NAME     decode this way, whatever the file says
  --strict            refuse all that XML 1.0 refuses, as check always does
  --recover           repair bare &, illegal characters and bad bytes, with warnings
  --documents         read documents that follow one another
  --max-depth N, --max-token-length N, --max-attributes N,
  --max-entity-expansion N, --max-lookahead N
                      raise or lower a limit

Large files (select, records, run)
  -j, --jobs N        read with N threads
  --part K/N          read only the Kth of N parts
  --record PATTERN    run: give the script each match as a document; the two above need it

Exit status: 0 on success; 1 for no match, or a malformed file under check; 2 for an error.
`;
