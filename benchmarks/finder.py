"""A Finder's turn, beside the time that loading its catalogue takes."""

import subenv

from _timing import real_data, seconds, show


def main():
    books = real_data("goodbooks-10k/books.csv")
    if not books:
        print("needs goodbooks-10k in SUBENV_TEST_DATA")
        return
    loading = seconds(lambda: subenv.data.load(books))
    finder = subenv.Finder(books, prior="popular", max_turns=20)
    answers = []
    for _ in range(10):
        step = finder.next(answers)
        answers.append(step.answer(1 if "year" in str(step.column) else "none"))
    turn = seconds(lambda: finder.next(answers), 20)
    detail = f"{1000 * turn:.1f} ms against {1000 * loading:.0f} ms"
    show("Finder.next, ten answers: time over loading", turn / loading, at_most=0.1, detail=detail)


if __name__ == "__main__":
    main()
