test('reader', executable('test-reader', 'reader.c', dependencies: [unit_dep, csv_dep]),
     suite: 'csv', kwargs: test_defaults)
