// Debian's kanjidic-xml, khronos-api and shared-mime-info, each with some patterns that suit it.
export const REAL_FILES = [
  {
    path: '/usr/share/edict/kanjidic2.xml.gz',
    record: 'character',
    key: 'literal',
    patterns: ['character[misc/grade = 1]/literal', 'rmgroup[count(meaning) > 30]/meaning[last()]', 'header/*'],
    value: 'sum(//stroke_count)',
  },
  {
    path: '/usr/share/khronos-api/gl.xml',
    record: 'command[proto]',
    key: 'proto/name',
    patterns: ['command[param/ptype = "GLsync"]/proto', 'feature[@api = "gles2"]/require[1]/*[2]/@name', 'types/type'],
    value: 'count(//enums/enum[starts-with(@value, "0x8")])',
  },
  {
    path: '/usr/share/mime/packages/freedesktop.org.xml',
    record: '*[local-name() = "mime-type"]',
    key: '@type',
    patterns: [
      '*[@weight = 50]/@pattern',
      '*[*/@type = "application/zip"]/*[lang("ja")]',
      '*[@offset]//*[not(*)]/@value',
    ],
    value: 'count(//*[namespace-uri() = "http://www.freedesktop.org/standards/shared-mime-info"])',
  },
];
