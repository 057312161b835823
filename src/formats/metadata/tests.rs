use super::Metadata;
use crate::data::Span;

#[test]
fn tables_of_every_usual_shape_give_the_same_dates() {
    let (folder, taxa) = (tempfile::tempdir().unwrap(), ["a x", "2", "c"].map(String::from));
    let read = |text: &str| {
        let path = folder.path().join("dates");
        std::fs::write(&path, text).unwrap();
        Metadata::read(&path, &taxa).and_then(|table| table.dates(None)).map(|dates| dates.spans)
    };
    let expected =
        [[2001.5, 2001.5], [2002.25, 2003.0], [2004.0, 2004.0]].map(|[earliest, latest]| Span { earliest, latest });
    for text in [
        "3\na_x 2001.5\n2 b(2002.25,2003)\nc 2004\n",
        "2\t\na x\t2001.5\n2\tb(2002.25,2003)\nc\t2004\n",
        "name, date\nother, 1999\nc, 2004\n2, [2002.25:2003]\na x, 2001.5\nc, 2004\n",
        "Ward 7\n\nage;id;Date of sampling;note\n2;a x;2001,5;\"b; c\"\n40;2;[2002,25:2003]\n71;c;2004;;\n",
        "source,name,CollectionDate\nc,a x,2001.5\na x,2,2002.25..2003.0\n2,c,2004\n",
        "id,collected,submission_date\na x,2001.5,2020-01-20\n2,2002.25..2003.0,2020-01-20\nc,2004,2020-01-20\n",
        "# swabs\na_x 2001.5 # the first\n2 l(2002.25)\n2 u(2003)\nmrca(c, 2) u(2000)\nc 2004 #last\n",
        "strain\tdate_submitted\tdate\na x\t2020\t2001.5\n2\t2020\t2002.25 to 2003.0\nc\t\t2004\n",
    ] {
        assert_eq!(read(text).unwrap_or_else(|error| panic!("{text}: {error}")), expected, "{text}");
    }
    for (text, words) in [
        ("id,date\nc,2001-01-20\n2,03/04/2016\n", "line 3: the date '03/04/2016' of '2' is ambiguous"),
        ("id,date\nc,2001\nc,2002\n", "different row on line 2"),
        ("id,date\nc,2001\n2,b(2001,2002)\na x,2003\n", "in quotes"),
        ("id,date taken,date sent\nc,2001,2002\n", "--date-column"),
        ("id,age,last_updated\nc,41,2003-01-20\n", "'last_updated' seems to have other dates"),
        ("id,year,born\nc,2001,1960\n", "--date-column"),
        ("id,date,date\nc,2001,2002\n", "rename all but one"),
        ("id,date\nc,2001,5\n2,2002,5\n", "in quotes"),
        ("from,to,date\nc,2,2001\n2,c,2002\n", "could both be the taxa"),
        ("id,date\nz,2001\n", "no column has the names"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}

#[test]
fn the_numbers_of_the_rows_are_not_taken_for_numbered_taxa() {
    let (folder, taxa) = (tempfile::tempdir().unwrap(), ["1", "2", "3", "4"].map(String::from));
    let path = folder.path().join("hosts.csv");
    for (text, hosts, warning) in [
        (",sample,host\n1,4,d\n2,2,b\n3,1,a\n4,7,x\n", "ab-d", "has no row: '3'"),
        (",sample,host\n3,1,a\n1,4,d\n4,7,x\n2,2,b\n", "ab-d", "has no row: '3'"),
        ("X,sample,host\n1,4,d\n2,2,b\n3,1,a\n4,7,x\n", "ab-d", "has no row: '3'"),
        ("Ward 7\n,sample,host\n1,4,d\n2,2,b\n3,1,a\n4,7,x\nend\n", "ab-d", "has no row: '3'"),
        ("\tsample\thost\n1\t4\td\n2\t2\tb\n3\t1\ta\n4\t7\tx\n", "ab-d", "has no row: '3'"),
        (",id,host\n0,4.0,d\n1,3.0,c\n2,2.0,b\n3,1.0,a\n4,,x\n", "abcd", ""),
        (",isolate,host\n1,4,d\n2,2,b\n3,1,a\n4,7,x\n", "dbax", "may only number the rows"),
        (",sample,host\n1,340,a\n2,4,b\n3,17,c\n4,95,d\n", "abcd", ""),
        ("\tsample\thost\n1\t340\ta\n2\t41\tb\n3\t17\tc\n4\t95\td\n", "abcd", ""),
        ("X\tnote\thost\tid\n1\tx y\td\t4\n2\t\tb\t2\n3\tx y\ta\t1\n4\t\tx\t7\n", "ab-d", "has no row: '3'"),
        ("name,id,host\n1,4,a\n2,2,b\n3,1,c\n4,7,d\n", "abcd", ""),
    ] {
        std::fs::write(&path, text).unwrap();
        let table = Metadata::read(&path, &taxa).unwrap();
        let host = table.column_called("host").unwrap();
        let found: String = (0..4).map(|taxon| table.cell(taxon, host).chars().next().unwrap_or('-')).collect();
        assert_eq!(found, hosts, "{text}");
        let said: String = table.notices().iter().map(|notice| notice.message.as_str()).collect();
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{text}: {said}");
    }
}

#[test]
fn years_months_and_days_in_their_own_columns_may_have_gaps() {
    let (folder, taxa) = (tempfile::tempdir().unwrap(), ["a", "b", "c", "d"].map(String::from));
    let path = folder.path().join("dates.csv");
    let text = "id,BirthYear,BirthMonth,Day,Month,Year\na,1950,1,21.0,6.0,2016\nb,1950,1,,June,2016\nc,1950,1,NA,NA,2016\nd,1950,1,,,\n";
    std::fs::write(&path, text).unwrap();
    let found = Metadata::read(&path, &taxa).unwrap().dates(None).unwrap();
    let expected =
        crate::Dates::parse(&[("a", "2016-06-21"), ("b", "2016-06"), ("c", "2016-XX-XX"), ("d", "")]).unwrap();
    assert_eq!(found.spans, expected.spans);
    std::fs::write(&path, text.replace("Day", "Date")).unwrap();
    assert_eq!(Metadata::read(&path, &taxa).unwrap().dates(None).unwrap().spans, expected.spans);
}

#[test]
fn ages_before_the_present_count_from_1950_and_a_bare_zero_is_that_present() {
    let dates = crate::Dates::parse(&[("a", "3150 BP"), ("b", "12000 cal BP"), ("c", "0")]).unwrap();
    let years: Vec<f64> = dates.spans.iter().map(|span| span.earliest.floor()).collect();
    assert_eq!((years, dates.present), (vec![-1200.0, -10050.0, 1950.0], 1950.0));
}

#[cfg(feature = "commands")]
#[test]
fn dates_are_found_wherever_the_names_have_them() {
    use crate::Dates;

    let expected = Dates::parse(&[("", "2016-06-21"), ("", "2017-03-04"), ("", "2015-11"), ("", "")]).unwrap().spans;
    for names in [
        "v/1/2016|2016-06-21 v/2/2017|2017-03-04 v/3/2015|2015-11-XX reference",
        "x_1999|2016-06-21|2018-01-01 x_2001|2017-03-04|2018-01-05 x_2002|2015-11|2018-02-02 x_2003|?|2018-02-02",
        "A/1/2016|06/21/2016|USA A/2/2017|03/04/2017|Peru A/3/2015|11/2015|Fiji A/4|7|Chad",
        "s1-2016-06-21-a s2-2017-03-04 s3-2015-11 s4",
        "20160621_s1 20170304_s2 2015-11_s3 12_s4",
    ] {
        let names: Vec<String> = names.split(' ').map(String::from).collect();
        assert_eq!(Dates::in_names(&names).unwrap().0.spans, expected, "{names:?}");
    }
    for (names, words) in
        [("s_1 s_2 s_3", "have no date"), ("a|2016-06-21 b|2016-02-31 c|2017-01-01", "not in the calendar")]
    {
        let names: Vec<String> = names.split(' ').map(String::from).collect();
        assert!(Dates::in_names(&names).unwrap_err().to_string().contains(words), "{names:?}");
    }
}
