// One INSERT for many records. Reading waits while the database works: node batched-inserts.js FILE [BATCH-SIZE]
import { buffer } from 'ix/asynciterable/operators/buffer';
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

/** @type {(sql: string, values: unknown[]) => Promise<void>} Put your database's own call here. */
const query = async (sql, values) => console.log(sql, JSON.stringify(values));

const books = read(file(process.argv[2])).records('book', { id: '@id', price: 'number(price)' });
for await (const batch of books.pipe(buffer(Number(process.argv[3] ?? 500)))) {
  const values = batch.flatMap(({ id, price }) => [id, price]);
  await query(`INSERT INTO books (id, price) VALUES ${batch.map(() => '(?, ?)').join(', ')}`, values);
}
