/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/answers.h"

#include "tools/cli.h"

typedef struct Person {
  const char *label;
  int due; /* the right answer */
  guint clips;
  guint taken_for[]; /* nobody, and then each label */
} Person;

struct Answers {
  const Panel *panel;
  GPtrArray *people; /* in the order of the list */
  GHashTable *by_label;
  guint enrolled; /* these all count clips */
  guint named_rightly;
  guint named_wrongly;
  guint guests;
  guint guests_named;
};

Answers *
answers_new(const Panel *panel)
{
  const Answers answers = {.panel = panel,
                           .people = g_ptr_array_new_with_free_func(g_free),
                           .by_label = g_hash_table_new(g_str_hash, g_str_equal)};
  return g_memdup2(&answers, sizeof answers);
}

void
answers_free(Answers *answers)
{
  g_hash_table_unref(answers->by_label);
  g_ptr_array_unref(answers->people);
  g_free(answers);
}

void
answers_add(Answers *answers, const char *speaker, int answer)
{
  Person *person = g_hash_table_lookup(answers->by_label, speaker);
  if (!person) {
    person =
        g_malloc0(sizeof *person + (panel_get_label_count(answers->panel) + 1) * sizeof(guint));
    person->label = speaker;
    person->due = panel_find_label(answers->panel, speaker);
    g_ptr_array_add(answers->people, person);
    g_hash_table_insert(answers->by_label, (char *)speaker, person);
  }
  person->clips++;
  person->taken_for[answer + 1]++;
  if (person->due < 0) {
    answers->guests++;
    answers->guests_named += answer >= 0;
  } else {
    answers->enrolled++;
    answers->named_rightly += answer == person->due;
    answers->named_wrongly += answer >= 0 && answer != person->due;
  }
}

static guint
count_right(const Answers *answers)
{
  return answers->named_rightly + answers->guests - answers->guests_named;
}

static void
print_share(const char *what, guint count, guint clips, const char *whose)
{
  if (clips > 0)
    cli_print("  %-18s%6.2f%%  of %u clips%s", what, 100.0 * count / clips, clips, whose);
}

static void
print_person(const Answers *answers, const Person *person)
{
  g_autoptr(GString) mistakes = g_string_new(NULL);
  for (int answer = -1; answer < (int)panel_get_label_count(answers->panel); answer++) {
    if (answer != person->due && person->taken_for[answer + 1] > 0)
      g_string_append_printf(mistakes, ", %u taken for %s", person->taken_for[answer + 1],
                             answer < 0 ? "nobody" : panel_get_label(answers->panel, answer));
  }
  cli_print("  %s%s: %u of %u right%s", person->label, person->due < 0 ? " (a guest)" : "",
            person->taken_for[person->due + 1], person->clips, mistakes->str);
}

void
answers_print(const Answers *answers)
{
  print_share("right", count_right(answers), answers->enrolled + answers->guests, "");
  print_share("named rightly", answers->named_rightly, answers->enrolled, " of its labels");
  print_share("named wrongly", answers->named_wrongly, answers->enrolled, " of its labels");
  print_share("guests named", answers->guests_named, answers->guests, " of others");
  for (guint i = 0; i < answers->people->len; i++)
    print_person(answers, answers->people->pdata[i]);
}

static JsonObject *
person_to_json(const Answers *answers, const Person *person)
{
  JsonObject *taken_for = json_object_new();
  for (int answer = -1; answer < (int)panel_get_label_count(answers->panel); answer++) {
    if (person->taken_for[answer + 1] > 0)
      json_object_set_int_member(taken_for,
                                 answer < 0 ? "" : panel_get_label(answers->panel, answer),
                                 person->taken_for[answer + 1]);
  }
  JsonObject *object = json_object_new();
  cli_json_set_text(object, "label", person->label);
  json_object_set_boolean_member(object, "guest", person->due < 0);
  json_object_set_int_member(object, "clips", person->clips);
  json_object_set_int_member(object, "right", person->taken_for[person->due + 1]);
  json_object_set_object_member(object, "taken_for", taken_for);
  return object;
}

void
answers_to_json(const Answers *answers, JsonObject *line)
{
  cli_json_set_share(line, "right_rate", count_right(answers), answers->enrolled + answers->guests);
  cli_json_set_share(line, "named_rightly_rate", answers->named_rightly, answers->enrolled);
  cli_json_set_share(line, "named_wrongly_rate", answers->named_wrongly, answers->enrolled);
  cli_json_set_share(line, "guests_named_rate", answers->guests_named, answers->guests);
  JsonArray *people = json_array_new();
  for (guint i = 0; i < answers->people->len; i++)
    json_array_add_object_element(people, person_to_json(answers, answers->people->pdata[i]));
  json_object_set_array_member(line, "people", people);
}
