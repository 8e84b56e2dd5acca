#!/usr/bin/env node
// The build joins what this file imports into a copy of the library. Scripts and threads load the library's own modules,
// and two copies of its classes would not know each other, so for those the command runs from the modules too.
const mayNeedModules = process.argv.slice(2).some((argument) => /^(?:run$|--part|--jobs|-[a-z]*j)/.test(argument));

void (mayNeedModules || !process.features.require_module
  ? import(new URL('main.js', import.meta.url).href)
  : import('./main.js'));
