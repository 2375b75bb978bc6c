from django.db.models import F

from monitoring.queries import Among, compiled_once
from patients.models import Bed, Stay
from tests.support.ward import days_ago, make_patient


def test_a_compiled_query_is_built_once_and_answers_for_each_calls_arguments(stay, free_bed, django_assert_num_queries):
    built = []

    @compiled_once
    def begun(bed_ids, since):
        built.append(1)
        stays = Stay.objects.filter(Among("bed", bed_ids), start__gt=since, ending="")
        return stays.select_related("patient").order_by("pk")

    beds = {stay.bed_id, free_bed.pk}
    assert begun(beds, days_ago(3)) == [stay]
    later = Stay.admit(make_patient(), free_bed, days_ago(1))
    assert begun(beds, days_ago(1.5)) == begun([free_bed.pk], days_ago(3)) == [later]
    assert begun([], days_ago(3)) == []
    with django_assert_num_queries(1):
        found = [(row.start, row.patient.uuid) for row in begun(beds, days_ago(3))]
    assert found == [(row.start, row.patient.uuid) for row in (stay, later)]
    assert len(built) == 1


def test_among_takes_an_expression_and_more_numbers_than_sqlite_has_variables(bed, free_bed):
    assert list(Bed.objects.filter(Among(F("pk") - bed.pk, range(1, 40_000)))) == [free_bed]
