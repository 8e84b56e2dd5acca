// fast-check leaves a filler at the end of a list that must not be empty. This takes out whatever does not matter.

const LISTS = ['stages', 'steps', 'body', 'rules', 'deeds'];

/** Every copy of the value with one stage, step, rule or deed less. */
function* smaller(value, key) {
  if (typeof value !== 'object') return;
  const isList = Array.isArray(value);
  if (LISTS.includes(key)) for (const index of value.keys()) yield value.toSpliced(index, 1);
  for (const [name, part] of Object.entries(value)) {
    for (const less of smaller(part, name)) yield isList ? value.with(name, less) : { ...value, [name]: less };
  }
}

export async function prune(program, stillFails) {
  for (const less of smaller(program)) if (await stillFails(less)) return prune(less, stillFails);
  return program;
}
