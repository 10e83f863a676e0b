#include "data/numbers.h"

#include <math.h>

#include "base/memory.h"

enum { BLOCK = 1 << 16 };

static size_t item_size(const Numbers *numbers)
{
    return numbers->form == NUMBERS_INT16 ? sizeof(int16_t) : sizeof(double);
}

void numbers_read_out(const Numbers *numbers, size_t first, size_t count, double *target)
{
    const Numbers source = *numbers;
    for (size_t i = 0; i < count; i++)
        target[i] = numbers_at(&source, first + i);
}

Numbers numbers_narrow(double *items, size_t count)
{
    bool constant = true, small = true;
    for (size_t i = 0; i < count && (constant || small); i++) {
        constant = constant && items[i] == items[0];
        small = small && fabs(items[i]) <= INT16_MAX && items[i] == (int16_t)items[i];
        check_cancel_at(i);
    }
    Numbers numbers = numbers_constant(count > 0 ? items[0] : 1);
    if (!constant && !small)
        return numbers_doubles(items);
    if (!constant) {
        int16_t *narrow = NEW(int16_t, count);
        for (size_t i = 0; i < count; i++) {
            narrow[i] = (int16_t)items[i];
            check_cancel_at(i);
        }
        numbers = (Numbers){NUMBERS_INT16, 0, narrow};
    }
    release(items);
    return numbers;
}

Numbers numbers_copy(const Numbers *numbers, size_t count)
{
    Numbers copy = *numbers;
    if (copy.form != NUMBERS_CONSTANT)
        copy.items = clone_block(numbers->items, count, item_size(numbers));
    return copy;
}

static void widen_by_int16(const int16_t *items, size_t count, double *lowest, double *highest)
{
    int16_t low = INT16_MAX, high = INT16_MIN;
    for (size_t i = 0; i < count; i++) {
        low = (int16_t)LESSER(low, items[i]);
        high = (int16_t)GREATER(high, items[i]);
    }
    *lowest = fmin(*lowest, low);
    *highest = fmax(*highest, high);
}

static bool widen_by_doubles(const double *items, size_t count, double *lowest, double *highest)
{
    double low = *lowest, high = *highest;
    for (size_t i = 0; i < count; i++)
        if (!(items[i] >= low && items[i] <= high)) { /* soon rare, so well predicted */
            if (isnan(items[i]))
                return false;
            low = fmin(low, items[i]);
            high = fmax(high, items[i]);
        }
    *lowest = low;
    *highest = high;
    return true;
}

bool numbers_range(const Numbers *numbers, size_t count, double *lowest, double *highest)
{
    *lowest = *highest = count > 0 ? numbers_at(numbers, 0) : 0;
    for (size_t done = 0; numbers->form != NUMBERS_CONSTANT && done < count; done += BLOCK) {
        size_t size = LESSER(count - done, (size_t)BLOCK);
        if (numbers->form == NUMBERS_INT16)
            widen_by_int16((const int16_t *)numbers->items + done, size, lowest, highest);
        else if (!widen_by_doubles((const double *)numbers->items + done, size, lowest, highest))
            return false;
        check_cancel();
    }
    return true;
}

void numbers_write(Writer *writer, const Numbers *numbers, size_t count)
{
    write_word(writer, numbers->form);
    if (numbers->form == NUMBERS_CONSTANT)
        write_double(writer, numbers->constant);
    else
        write_array(writer, numbers->items, count, item_size(numbers));
}

Numbers numbers_read(Reader *reader, size_t count, double lowest, double highest, const char *name)
{
    Numbers numbers = {(NumbersForm)read_word(reader, NUMBERS_DOUBLE, name), 0, NULL};
    double low, high;
    if (numbers.form == NUMBERS_CONSTANT)
        return numbers_constant(read_double(reader, lowest, highest, name));
    numbers.items = read_array(reader, count, item_size(&numbers));
    if (count == 0 || !numbers_range(&numbers, count, &low, &high) || low < lowest ||
        high > highest)
        reader_reject(reader, name);
    return numbers;
}
